/* One node's TSCH for the exported application, which a test steps slot by slot. */
#include "net/mac/tsch/tsch.h"
#include "net/netstack.h"
#include "net/nullnet/nullnet.h"
#include "net/packetbuf.h"

enum { IDLE = -3, LISTENS, BEACON, BROADCAST }; /* or else the address of the listener */

const linkaddr_t linkaddr_null;
const linkaddr_t tsch_eb_address;
const linkaddr_t tsch_broadcast_address = {{255}};
struct tsch_asn_t tsch_current_asn;
struct tsch_link *current_link;
int tsch_is_associated;
struct packetbuf packetbuf;
void (*nullnet_input)(const void *, uint16_t, const linkaddr_t *, const linkaddr_t *);
int power;
int coordinator;
int beacon_period = 16;

static struct tsch_slotframe slotframe;
static struct tsch_link links[MHWN_TIMESLOTS];
static struct packetbuf queued;
static mac_callback_t on_sent;
static struct tsch_packet beacon;
static int has_beacon;
static linkaddr_t time_source;

static void send(mac_callback_t sent, void *pointer) { queued = packetbuf; on_sent = sent; }
static void on(void) { tsch_is_associated = coordinator; }
static int set_value(int parameter, int value) { power = value; return RADIO_RESULT_OK; }
const struct mac_driver NETSTACK_MAC = {send, on};
const struct radio_driver NETSTACK_RADIO = {set_value};

void tsch_set_coordinator(int enable) { coordinator = enable; }
void tsch_set_eb_period(uint32_t period) { beacon_period = period; }
int tsch_schedule_remove_all_slotframes(void) { slotframe.links = 0; return 1; }
struct tsch_slotframe *tsch_schedule_add_slotframe(uint16_t handle, uint16_t size) { return &slotframe; }
int tsch_packet_create_eb(uint8_t *header_length, uint8_t *sync_offset) { return *header_length = *sync_offset = 1; }
linkaddr_t *tsch_queue_get_nbr_address(const struct tsch_neighbor *neighbour) { return &time_source; }

struct tsch_link *tsch_schedule_add_link(struct tsch_slotframe *frame, uint8_t options, enum link_type type,
                                         const linkaddr_t *peer, uint16_t timeslot, uint16_t channel, uint8_t replace) {
  links[timeslot] = (struct tsch_link){timeslot, options, NULL};
  return ++frame->links > TSCH_SCHEDULE_CONF_MAX_LINKS ? NULL : &links[timeslot];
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

/* Hears a beacon from a node. Returns whether this one has joined. */
int join(int node) {
  time_source.u8[LINKADDR_SIZE - 1] = node + 1;
  tsch_is_associated = 1;
  TSCH_CALLBACK_JOINING_NETWORK();
  return tsch_is_associated;
}

/* What the node does in this slot. A frame that it sends is in `packetbuf`. */
int begin_slot(uint32_t asn) {
  if(current_link == NULL || tsch_current_asn.ls4b != asn) return IDLE;
  if(current_link->timeslot == 0 && has_beacon) return BEACON;
  if(on_sent == NULL || queued.attributes[PACKETBUF_ATTR_TSCH_TIMESLOT] != current_link->timeslot) {
    return current_link->options & LINK_OPTION_RX ? LISTENS : IDLE;
  }
  packetbuf = queued;
  return queued.to.u8[LINKADDR_SIZE - 1];
}

void hear(const struct packetbuf *frame) { nullnet_input(frame->data, frame->length, NULL, NULL); }

void end_slot(uint32_t asn, int answered) {
  int action = begin_slot(asn);
  if(tsch_current_asn.ls4b > asn) return;
  if(action >= BROADCAST) finish(action == BROADCAST || answered ? MAC_TX_OK : MAC_TX_NOACK);
  do current_link = &links[++asn % MHWN_TIMESLOTS]; while(!current_link->options);
  tsch_current_asn.ls4b = asn;
#ifdef TSCH_DEBUG_SLOT_END
  TSCH_DEBUG_SLOT_END();
#endif
}
