/* Explains a PONNI or Proxy POAR packet: the payload of a UDP datagram on PONNI_PORT. */
#ifndef LIB_WIRE_PONNI_DISSECT_H
#define LIB_WIRE_PONNI_DISSECT_H

#include "lib/wire/dissect.h"
#include "lib/wire/ponni/packet.h"

dissector ponni_dissect;

#endif
