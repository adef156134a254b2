name: Fuse that may fail to clear a fault
description: >
  For a network. It clears a fault with the chance 'success'; otherwise the device behind it trips, until the fault
  is isolated. 'stuck' is how long that takes, and should be the network's switching time. The values are illustrative.
parameters: {success: 0.9, stuck: 1 h}
states:
  sound: {clears: $success, otherwise: stuck}
  stuck: {status: failed}
transitions:
  - {from: stuck, to: sound, after: $stuck}
