// What the port's files share.
#ifndef PORT_H
#define PORT_H

#include <stddef.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TICKS_PER_US 25

// Registers a built-in module whose globals are in the array NAME_table.
#define PORT_DEFINE_MODULE(name) \
    static MP_DEFINE_CONST_DICT(name##_globals, name##_table); \
    const mp_obj_module_t name##_module = {{&mp_type_module}, (mp_obj_dict_t *)&name##_globals}

// From link.ld.
extern uint32_t link_stack_bottom[], link_stack_top[], link_heap_start[], link_heap_end[];

_Noreturn void main_run(void);
// The most of the heap that was in use, with its share of the collector's tables, at any
// collection since the first call.
size_t main_heap_peak(void);

_Noreturn void host_exit(int status);
// Fills `line`, or ends the emulation if it is too short.
void host_command_line(char *line, size_t size);
uint32_t host_time_s(void);

void clock_start(void);
uint64_t clock_ticks(void);
// Returns after `ticks` at most, or at an interrupt. One that is masked and pending counts.
void clock_doze(uint64_t ticks);
// Runs a loop of two instructions, at least once.
void clock_spin(uint32_t turns);

void mps2_start(void);
void mps2_uart_interrupt(void);
void mps2_timer_interrupt(void);

#endif
