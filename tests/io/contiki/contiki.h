/* These headers are our own small stand-in for the part of Contiki-NG that the exports use. */
#pragma once
#include <stdint.h>

#ifdef PROJECT_CONF_PATH
#include PROJECT_CONF_PATH
#endif

/* The one process runs from its one point of waiting, when the stack comes to a poll. */
#define PROCESS_EVENT_POLL 1
#define PROCESS(name, title) static void name(int event, void *data)
#define PROCESS_THREAD(name, event, data) static void name(int event, void *data)
#define PROCESS_BEGIN()
#define PROCESS_END()
#define PROCESS_YIELD_UNTIL(condition) if(!(condition)) return; else event = 0
#define process_start(process, data)
extern void (*polled)(int event, void *data);
#define process_poll(process) (polled = (process))
#define process_post_synch(process, event, data)

typedef uint32_t clock_time_t;
typedef uint32_t rtimer_clock_t;
extern rtimer_clock_t current_slot_start;
#define RTIMER_NOW() (current_slot_start + 5000)
#define RTIMER_CLOCK_DIFF(one, other) ((int32_t)((one) - (other)))
#define RTIMER_CLOCK_LT(one, other) (RTIMER_CLOCK_DIFF(one, other) < 0)
