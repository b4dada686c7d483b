"""Several channels: packing the slots of a plan onto them, or planning for them from the start."""
