preset: 802.15.4
slot: 10 ms
acks: true
lock_on: -103 dBm # a receiver locks on to any frame above this level
