/*
 * Taps: libpcap on the lab's links, written to one pcapng file that is whole after every block.
 *
 * Each Open vSwitch instance copies the frames that enter its links to one mirror device, behind
 * an outer VLAN tag that says which link. A tap reads that device and takes the tag off again.
 * The taps run in a thread of their own, so that a busy supervisor loses no packet.
 *
 *   tap.c     reads the mirror devices      recorder.c  what is kept, in order of time
 *   pcapng.c  the file's blocks             fate.c      the mark of a dropped or held frame
 *
 * What reads a capture is in trace/, report/ and wireshark/.
 */
#ifndef PCAP_TOOLS_TAP_H
#define PCAP_TOOLS_TAP_H

#include "lib/failure.h"
#include "pcap-tools/fate.h"

#include <stdint.h>

struct capture;
struct recorder;

enum tap_medium {
    TAP_IPCC,
    TAP_PACKET_LINK,
    TAP_FIBRE, /* each frame has its channel's VLAN tag */
};

struct capture_totals {
    uint64_t packets;
    uint64_t dropped;              /* by the kernel, or because the file could not be written */
    uint64_t data_frames_left_out; /* on purpose, past the cap */
    int error;                     /* the errno that stopped the capture, such as ENOSPC, or 0 */
    const char *warning; /* anything else that a reader of the capture should know, or NULL */
};

/* Takes over the recorder, which has been given all its links and names. */
struct capture *capture_open(struct recorder *recorder, struct failure *failure);

/*
 * Taps `device` in the calling thread's network namespace. A frame tagged N, from 1, belongs to
 * the pcapng interface `links[N - 1]`.
 */
bool capture_tap(struct capture *capture, const char *device, const uint32_t *links,
                 size_t link_count, struct failure *failure);

/* Adds a frame that enters a link now, and that no tap sees. */
void capture_add_frame(struct capture *capture, uint32_t link, struct cursor frame,
                       struct frame_fate fate);

/* Writes all that the taps have seen. */
struct capture_totals capture_flush(struct capture *capture);
void capture_close(struct capture *capture);

#endif
