#include "pcap-tools/tap.h"

#include "lib/clock.h"
#include "lib/tuning.h"
#include "pcap-tools/recorder.h"

#include <errno.h>
#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <pcap/pcap.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>
#include <utlist.h>

enum {
    SNAPSHOT_BYTES = 1600, /* a whole control packet with its tags */
    /* A ring holds what its links send while the taps wait for the processor. */
    RING_BYTES_MIN = 4 << 20,
    RING_BYTES_LAST_RESORT = 128 << 10,
    RING_BYTES_PER_LINK = 32 << 10,
    RINGS_MAX = 32, /* of one tap */
    VLAN_ID_MASK = 0xfff,
    THREAD_NICENESS = -10,
    /* Between rounds. Frames gather meanwhile, so a burst costs one wake-up and one write. */
    PAUSE_MICROSECONDS = 2000,
};

struct tap {
    struct capture *capture;
    pcap_t *handle;
    uint32_t *links;
    size_t link_count;
    struct tap *next;
};

struct capture {
    pthread_mutex_t lock; /* of the recorder, the taps and `closing` */
    struct recorder *recorder;
    struct tap *taps;
    bool closing;
    int epoll, wake;
    pthread_t thread;
};

/* NOLINTNEXTLINE(readability-non-const-parameter): the type is libpcap's */
static void on_frame(uint8_t *context, const struct pcap_pkthdr *header, const uint8_t *data)
{
    const struct tap *tap = (const struct tap *)context;
    struct cursor mirrored = cursor_over(data, header->caplen);
    uint8_t frame[SNAPSHOT_BYTES];
    const size_t addresses = 2 * ETH_ALEN;
    cursor_copy(&mirrored, frame, addresses);
    uint16_t type = cursor_u16(&mirrored);
    size_t tag = cursor_u16(&mirrored) & VLAN_ID_MASK;
    if ((type != ETH_P_8021Q && type != ETH_P_8021AD) || tag == 0 || tag > tap->link_count)
        return;
    size_t rest =
        mirrored.left < sizeof frame - addresses ? mirrored.left : sizeof frame - addresses;
    cursor_copy(&mirrored, frame + addresses, rest);
    recorder_add_frame(tap->capture->recorder, tap->links[tag - 1],
                       SECONDS(header->ts.tv_sec) + header->ts.tv_usec,
                       cursor_over(frame, addresses + rest), header->len - 4,
                       (struct frame_fate){0});
}

static int ring_bytes(size_t link_count)
{
    return (int)MAX(RING_BYTES_MIN, link_count * RING_BYTES_PER_LINK);
}

static void drain(struct capture *capture)
{
    struct tap *tap;
    LL_FOREACH(capture->taps, tap)
        pcap_dispatch(tap->handle, ring_bytes(tap->link_count) / SNAPSHOT_BYTES, on_frame,
                      (uint8_t *)tap);
}

static void *run(void *context)
{
    struct capture *capture = context;
    /* Granted to root alone. Others rely on the size of the rings. */
    if (setpriority(PRIO_PROCESS, (id_t)gettid(), THREAD_NICENESS) != 0)
        tuning_refused("the taps' priority", strerror(errno));
    for (bool closing = false, holding = false; !closing;) {
        if (!holding)
            epoll_wait(capture->epoll, &(struct epoll_event){0}, 1, -1);
        eventfd_read(capture->wake, &(eventfd_t){0});
        pthread_mutex_lock(&capture->lock);
        /* Whatever is older than the start of the round is in some ring by now. */
        usec_t start = clock_wall();
        drain(capture);
        holding = recorder_write(capture->recorder, start);
        closing = capture->closing;
        pthread_mutex_unlock(&capture->lock);
        if (!closing)
            usleep(PAUSE_MICROSECONDS);
    }
    return NULL;
}

static bool start_thread(struct capture *capture)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&capture->thread, NULL, run, capture) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

static bool watch(const struct capture *capture, int fd)
{
    return epoll_ctl(capture->epoll, EPOLL_CTL_ADD, fd, &(struct epoll_event){.events = EPOLLIN}) ==
           0;
}

static void capture_free(struct capture *capture)
{
    struct tap *tap, *next;
    LL_FOREACH_SAFE(capture->taps, tap, next) {
        pcap_close(tap->handle);
        free(tap->links);
        free(tap);
    }
    recorder_close(capture->recorder);
    close(capture->epoll);
    close(capture->wake);
    free(capture);
}

struct capture *capture_open(struct recorder *recorder, struct failure *failure)
{
    struct capture *capture = xcalloc(1, sizeof *capture);
    capture->recorder = recorder;
    pthread_mutex_init(&capture->lock, NULL);
    capture->epoll = epoll_create1(EPOLL_CLOEXEC);
    capture->wake = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (watch(capture, capture->wake) && start_thread(capture))
        return capture;
    fail_errno(failure, EXIT_MACHINE, "cannot start the taps");
    capture_free(capture);
    return NULL;
}

static pcap_t *open_device(const char *device, int ring_size, struct failure *failure)
{
    char error[PCAP_ERRBUF_SIZE] = "";
    pcap_t *handle = pcap_create(device, error);
    if (handle) {
        pcap_set_snaplen(handle, SNAPSHOT_BYTES);
        pcap_set_buffer_size(handle, ring_size);
        pcap_set_immediate_mode(handle, 1);
        if (pcap_activate(handle) >= 0 && pcap_setnonblock(handle, 1, error) == 0)
            return handle;
    }
    fail(failure, EXIT_MACHINE, "cannot tap %s: %s", device,
         *error || !handle ? error : pcap_geterr(handle));
    if (handle)
        pcap_close(handle);
    return NULL;
}

static pcap_t *open_with_largest_ring(const char *device, int *ring_size, struct failure *failure)
{
    pcap_t *handle;
    while (!(handle = open_device(device, *ring_size, failure)) &&
           (*ring_size /= 2) >= RING_BYTES_LAST_RESORT)
        tuning_refused("PACKET_RX_RING", failure->text);
    return handle;
}

static bool add_tap(struct capture *capture, pcap_t *handle, const uint32_t *links,
                    size_t link_count)
{
    struct tap *tap = xcalloc(1, sizeof *tap);
    *tap =
        (struct tap){capture, handle, xmemdup(links, link_count * sizeof *links), link_count, NULL};
    pthread_mutex_lock(&capture->lock);
    LL_APPEND(capture->taps, tap);
    pthread_mutex_unlock(&capture->lock);
    return watch(capture, pcap_get_selectable_fd(handle));
}

/* Each frame goes to one ring of a group: the first, or the next when that is full. */
static bool join_group(pcap_t *handle, uint16_t group)
{
    return TUNE_SOCKET(pcap_fileno(handle), SOL_PACKET, PACKET_FANOUT,
                       PACKET_FANOUT_ROLLOVER << 16 | group);
}

/* Where the kernel grants only a small ring, several of them make up the room. */
bool capture_tap(struct capture *capture, const char *device, const uint32_t *links,
                 size_t link_count, struct failure *failure)
{
    int ring_size = ring_bytes(link_count);
    pcap_t *handle = open_with_largest_ring(device, &ring_size, failure);
    if (!handle)
        return false;
    uint16_t group = (uint16_t)if_nametoindex(device);
    int rings = MIN(ring_bytes(link_count) / ring_size, RINGS_MAX);
    if (rings > 1 && !join_group(handle, group))
        rings = 1;
    bool ok = add_tap(capture, handle, links, link_count);
    while (ok && --rings && (handle = open_device(device, ring_size, failure))) {
        if (!join_group(handle, group)) {
            pcap_close(handle);
            break;
        }
        ok = add_tap(capture, handle, links, link_count);
    }
    return ok || fail_errno(failure, EXIT_MACHINE, "cannot tap %s", device);
}

void capture_add_frame(struct capture *capture, uint32_t link, struct cursor frame,
                       struct frame_fate fate)
{
    pthread_mutex_lock(&capture->lock);
    recorder_add_frame(capture->recorder, link, clock_wall(), frame, (uint32_t)frame.left, fate);
    pthread_mutex_unlock(&capture->lock);
    eventfd_write(capture->wake, 1);
}

struct capture_totals capture_flush(struct capture *capture)
{
    pthread_mutex_lock(&capture->lock);
    drain(capture);
    recorder_write(capture->recorder, TIME_NEVER);
    struct capture_totals totals = recorder_totals(capture->recorder);
    const struct tap *tap;
    LL_FOREACH(capture->taps, tap) {
        struct pcap_stat statistics;
        if (pcap_stats(tap->handle, &statistics) == 0)
            totals.dropped += statistics.ps_drop;
    }
    pthread_mutex_unlock(&capture->lock);
    return totals;
}

void capture_close(struct capture *capture)
{
    if (!capture)
        return;
    pthread_mutex_lock(&capture->lock);
    capture->closing = true;
    pthread_mutex_unlock(&capture->lock);
    eventfd_write(capture->wake, 1);
    pthread_join(capture->thread, NULL);
    capture_free(capture);
}
