/* One node's TSCH for the exported application, which a test steps slot by slot. A slot lasts 10,000 ticks. */
#include "net/mac/tsch/tsch.h"
#include "net/netstack.h"
#include "net/nullnet/nullnet.h"
#include "net/packetbuf.h"

#include <stdlib.h>

#ifndef TSCH_DEBUG_SLOT_END
#define TSCH_DEBUG_SLOT_START()
#define TSCH_DEBUG_SLOT_END()
#endif

enum { IDLE, LISTENS, BEACON, SENDS };

const linkaddr_t linkaddr_null;
const linkaddr_t tsch_eb_address;
const linkaddr_t tsch_broadcast_address = {{255}};
const rtimer_clock_t tsch_timing[] = {10000};
const struct tsch_asn_divisor_t tsch_hopping_sequence_length = {sizeof(TSCH_DEFAULT_HOPPING_SEQUENCE)};
linkaddr_t linkaddr_node_addr;
struct tsch_asn_t tsch_current_asn;
struct tsch_link *current_link;
struct tsch_slotframe *slotframes;
int tsch_is_associated;
clock_time_t tsch_last_sync_time;
rtimer_clock_t current_slot_start;
struct packetbuf packetbuf;
void (*nullnet_input)(const void *, uint16_t, const linkaddr_t *, const linkaddr_t *);
void (*polled)(int, void *);

/* What a test reads. */
int power;
int coordinator;
int beacon_period = 16;
int channel;
linkaddr_t time_source;
struct packetbuf queued;

static int links;
static int action;
static uint32_t now; /* the test's count of slots, which is the node's own once it has the network's time */
static uint32_t wakes_at;
static mac_callback_t on_sent;
static struct tsch_packet beacon;
static int has_beacon;

/* Of two links in one slot, the one that sends wins, and then the one that listens. */
static int rank(const struct tsch_link *link) {
  return 2 * !!(link->link_options & LINK_OPTION_TX) + !!(link->link_options & LINK_OPTION_RX);
}

static void find_next_link(void) {
  uint32_t least = UINT32_MAX;
  for(struct tsch_slotframe *frame = slotframes; frame != NULL; frame = frame->next) {
    for(struct tsch_link *link = frame->links_list; link != NULL; link = link->next) {
      uint32_t wait = (link->timeslot + frame->size - 1 - tsch_current_asn.ls4b % frame->size) % frame->size + 1;
      if(wait < least || (wait == least && rank(link) > rank(current_link))) {
        least = wait;
        current_link = link;
      }
    }
  }
  tsch_current_asn.ls4b += least;
  wakes_at = now + least;
}

static void run_process(void) {
  void (*process)(int, void *) = polled;
  polled = NULL;
  if(process != NULL) process(PROCESS_EVENT_POLL, NULL);
}

static void send(mac_callback_t sent, void *pointer) { queued = packetbuf; on_sent = sent; }
static void on(void) { if(coordinator) { tsch_is_associated = 1; find_next_link(); } }
static int set_value(int parameter, int value) { power = value; return RADIO_RESULT_OK; }
const struct mac_driver NETSTACK_MAC = {send, on};
const struct radio_driver NETSTACK_RADIO = {set_value};

void tsch_set_coordinator(int enable) { coordinator = enable; }
void tsch_set_eb_period(uint32_t period) { beacon_period = period; }
void tsch_slot_operation_sync(rtimer_clock_t start, struct tsch_asn_t *asn) { tsch_current_asn = *asn; }
int tsch_packet_create_eb(uint8_t *header_length, uint8_t *sync_offset) { return *header_length = *sync_offset = 1; }
linkaddr_t *tsch_queue_get_nbr_address(const struct tsch_neighbor *neighbour) { return &time_source; }
void tsch_queue_update_time_source(const linkaddr_t *address) { time_source = address ? *address : linkaddr_null; }
int tsch_schedule_remove_all_slotframes(void) { slotframes = NULL; links = 0; return 1; }

struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size) {
  struct tsch_slotframe *frame = malloc(sizeof(*frame));
  *frame = (struct tsch_slotframe){slotframes, handle, size, NULL};
  return slotframes = frame;
}

struct tsch_slotframe *tsch_schedule_get_slotframe_by_handle(uint16_t handle) {
  struct tsch_slotframe *frame = slotframes;
  while(frame != NULL && frame->handle != handle) frame = frame->next;
  return frame;
}

void tsch_schedule_remove_slotframe(struct tsch_slotframe *frame) {
  struct tsch_slotframe **place = &slotframes;
  while(*place != frame) place = &(*place)->next;
  *place = frame->next;
}

struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *frame, uint8_t options, enum link_type type,
                                         const linkaddr_t *peer, uint16_t timeslot, uint16_t channel, uint8_t replace) {
  struct tsch_link *link;
  if(++links > TSCH_SCHEDULE_CONF_MAX_LINKS) return NULL;
  link = malloc(sizeof(*link));
  *link = (struct tsch_link){frame->links_list, *peer, frame->handle, timeslot, channel, options, type, NULL};
  return frame->links_list = link;
}

struct tsch_link *tsch_schedule_get_link_by_timeslot(struct tsch_slotframe *frame, uint16_t timeslot) {
  struct tsch_link *link = frame->links_list;
  while(link != NULL && link->timeslot != timeslot) link = link->next;
  return link;
}

void tsch_schedule_remove_link(struct tsch_slotframe *frame, struct tsch_link *link) {
  struct tsch_link **place = &frame->links_list;
  while(*place != link) place = &(*place)->next;
  *place = link->next;
  links--;
  if(link == current_link) current_link = NULL;
}

struct tsch_packet *tsch_queue_add_packet(const linkaddr_t *to, uint8_t attempts, void *sent, void *pointer) {
  has_beacon = 1;
  return &beacon;
}

static void finish(int status) {
  mac_callback_t sent = on_sent;
  on_sent = NULL;
  if(sent != NULL) sent(NULL, status, 1);
}

void tsch_queue_free_packets_to(const linkaddr_t *to) {
  if(to == &tsch_eb_address) has_beacon = 0; else finish(MAC_TX_ERR);
}

/* Hears a beacon in a slot while it scans. Returns whether this node has joined. */
int join(const linkaddr_t *from, uint32_t slot) {
  time_source = *from;
  tsch_current_asn.ls4b = now = slot;
  tsch_is_associated = 1;
  TSCH_CALLBACK_JOINING_NETWORK();
  find_next_link();
  run_process();
  return tsch_is_associated;
}

/* What the node does in this slot. A frame that it sends is in `queued`. */
int begin_slot(uint32_t slot) {
  run_process();
  now = slot;
  current_slot_start = slot * tsch_timing[0];
  if(!tsch_is_associated || wakes_at != slot || current_link == NULL) return action = IDLE;
  TSCH_DEBUG_SLOT_START();
  channel = TSCH_DEFAULT_HOPPING_SEQUENCE[(tsch_current_asn.ls4b + current_link->channel_offset)
                                          % tsch_hopping_sequence_length.val];
  if(current_link->link_type == LINK_TYPE_ADVERTISING_ONLY && has_beacon) return action = BEACON;
  if(on_sent != NULL && queued.attributes[PACKETBUF_ATTR_TSCH_SLOTFRAME] == current_link->slotframe_handle
     && queued.attributes[PACKETBUF_ATTR_TSCH_TIMESLOT] == current_link->timeslot) return action = SENDS;
  return action = current_link->link_options & LINK_OPTION_RX ? LISTENS : IDLE;
}

void hear_beacon(const linkaddr_t *from) { if(linkaddr_cmp(from, &time_source)) tsch_last_sync_time = now; }

/* Returns whether the frame asks this node for an acknowledgement. */
int hear(const struct packetbuf *frame) {
  int addressed = linkaddr_cmp(&frame->to, &linkaddr_node_addr);
  if(addressed || linkaddr_cmp(&frame->to, &linkaddr_null)) nullnet_input(frame->data, frame->length, NULL, NULL);
  return addressed;
}

void end_slot(int answered) {
  if(!tsch_is_associated || wakes_at != now) return;
  if(action == SENDS) finish(answered || linkaddr_cmp(&queued.to, &linkaddr_null) ? MAC_TX_OK : MAC_TX_NOACK);
  if(current_link != NULL) TSCH_DEBUG_SLOT_END();
  find_next_link();
  run_process();
}
