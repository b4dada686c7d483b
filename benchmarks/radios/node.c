/* Stands in for the application's main.c. The host reads what has arrived, and is the wire of the backbone. */
#include "contiki.h"
#include "dev/moteid.h"
#include "mhwn.h"

#include <string.h>

#define MOST_ARRIVALS (1 << 20)
#define MOST_WIRED 16

struct arrival {
  uint32_t stream;
  uint32_t serial;
  uint32_t length;
  uint32_t slot;
} arrivals[MOST_ARRIVALS];
int arrival_count;

/* The frames that wait for the wire. The first byte of each is its length. */
uint8_t wired[MOST_WIRED][128];
int wired_count;

/* The host sets these: whether the node makes packets itself, and the slot of the last frame from the wire. */
int sampling;
uint32_t wire_slot;

PROCESS(node, "node");
AUTOSTART_PROCESSES(&node);

/* The serial number of a periodic packet is the slot of its release. */
static void
sample(unsigned stream)
{
  uint32_t release = mhwn_slot() + 1;

  if(sampling) {
    mhwn_send(stream, &release, sizeof(release));
  }
}

static void
receive(unsigned stream, const void *data, size_t length)
{
  unsigned next;

  if(arrival_count < MOST_ARRIVALS) {
    struct arrival *last = &arrivals[arrival_count++];
    last->stream = stream;
    last->length = length;
    last->slot = MAX(mhwn_slot(), wire_slot);
    memcpy(&last->serial, data, sizeof(last->serial));
  }
  for(next = 0; next < MHWN_STREAMS; next++) {
    if(mhwn_streams[next].after == (int64_t)stream) {
      mhwn_send(next, data, length);
    }
  }
}

static void
share(const void *frame, size_t length)
{
  if(wired_count < MOST_WIRED) {
    wired[wired_count][0] = length;
    memcpy(&wired[wired_count++][1], frame, length);
  }
}

PROCESS_THREAD(node, event, data)
{
  PROCESS_BEGIN();
  mhwn_set_sampler(sample);
  mhwn_set_wire(share);
  mhwn_start(simMoteID - 1, receive);
  PROCESS_END();
}
