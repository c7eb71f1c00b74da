/* Follows a running lab's capture, and passes it on as a pcapng stream for Wireshark. */
#ifndef PCAP_TOOLS_WIRESHARK_FOLLOW_H
#define PCAP_TOOLS_WIRESHARK_FOLLOW_H

#include "lib/buffer.h"
#include "lib/failure.h"

#include <jansson.h>

struct follower;

/*
 * `links` is borrowed: an object whose keys name the links to keep, each with its fibre. NULL
 * keeps them all.
 */
struct follower *follower_open(const char *path, const json_t *links, struct failure *failure);
void follower_close(struct follower *follower);

/* Reads on, and appends the whole blocks that are kept. False if the file has nothing new. */
bool follower_read(struct follower *follower, struct buffer *out);

#endif
