// The board has no pins. Naming their type keeps py/mphal.h from asking for extmod/.
#define mp_hal_pin_obj_t int
