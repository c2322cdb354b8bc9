// Starts MicroPython. The command line's fields are the heap's size in bytes, the folder of
// modules, and then sys.argv, whose first item is the module to run.
#include <string.h>

#include "py/gc.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "shared/runtime/gchelper.h"

#include "port.h"

#define SEPARATOR '\x1f'
#define STACK_MARGIN_BYTES 4096

static bool watching_heap;
static size_t heap_bytes, heap_peak;

static void note_heap(void) {
    gc_info_t info;
    gc_info(&info);
    heap_peak = MAX(heap_peak, (size_t)((uint64_t)info.used * heap_bytes / info.total));
}

size_t main_heap_peak(void) {
    watching_heap = true;
    return heap_peak;
}

void gc_collect(void) {
    if (watching_heap) {
        note_heap();
    }
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

void nlr_jump_fail(void *exception) {
    mp_obj_print_exception(&mp_plat_print, MP_OBJ_FROM_PTR(exception));
    host_exit(1);
}

static mp_obj_t take_field(const char **line) {
    const char *start = *line, *end = strchr(start, SEPARATOR);
    *line = end ? end + 1 : NULL;
    return mp_obj_new_str(start, end ? (size_t)(end - start) : strlen(start));
}

void main_run(void) {
    static char command_line[8192];
    host_command_line(command_line, sizeof(command_line));
    const char *line = command_line;
    for (; *line >= '0' && *line <= '9'; line++) {
        heap_bytes = 10 * heap_bytes + (size_t)(*line - '0');
    }
    if (*line++ != SEPARATOR || heap_bytes > (size_t)(link_heap_end - link_heap_start) * 4) {
        mp_print_str(&mp_plat_print, "the board has no heap of that size\n");
        host_exit(1);
    }

    mp_stack_set_top(link_stack_top);
    mp_stack_set_limit((size_t)(link_stack_top - link_stack_bottom) * 4 - STACK_MARGIN_BYTES);
    gc_init(link_heap_start, (char *)link_heap_start + heap_bytes);
    mp_init();

    // An exception that nothing catches goes to nlr_jump_fail.
    mp_obj_list_append(mp_sys_path, take_field(&line));
    mp_obj_list_remove(mp_sys_path, MP_OBJ_NEW_QSTR(MP_QSTR_));
    while (line) {
        mp_obj_list_append(mp_sys_argv, take_field(&line));
    }
    mp_obj_t entry = mp_obj_subscr(mp_sys_argv, MP_OBJ_NEW_SMALL_INT(0), MP_OBJ_SENTINEL);
    mp_import_name(mp_obj_str_get_qstr(entry), mp_const_none, MP_OBJ_NEW_SMALL_INT(0));
    host_exit(0);
}
