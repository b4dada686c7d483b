/* These headers are our own small stand-in for the part of Contiki-NG that an exported schedule uses. */
#include <stdint.h>
