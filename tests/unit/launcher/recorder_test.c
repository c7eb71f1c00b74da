/* What the taps keep, read back through libpcap. */
#include "lib/ipv4.h"
#include "lib/wire/ip.h"
#include "pcap-tools/recorder.h"
#include "tests/support/test.h"

#include <errno.h>
#include <pcap/pcap.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    PAYLOAD = 1000,
    FRAME = PAYLOAD + 42,
    LMP = 701,
    DISCARD = 9,
};

struct file {
    char path[32];
    struct recorder *recorder;
};

static struct file file_open(bool control_only)
{
    struct file file = {"/tmp/recorder-XXXXXX", NULL};
    struct failure failure;
    close(mkstemp(file.path));
    file.recorder = recorder_open(file.path, control_only, &failure);
    REQUIRE(file.recorder != NULL);
    recorder_add_link(file.recorder, "a--b", "fibre", TAP_FIBRE);
    recorder_add_link(file.recorder, "b--c", "fibre", TAP_FIBRE);
    recorder_add_name(file.recorder, IPV4(10, 0, 0, 1), "a");
    return file;
}

static void add_udp(const struct file *file, uint32_t link, usec_t time, uint16_t port)
{
    static const uint8_t zeros[PAYLOAD];
    struct buffer frame = {0};
    udp_frame_write(&frame, &(struct ip_packet){.source_port = port,
                                                .destination_port = port,
                                                .payload = cursor_over(zeros, sizeof zeros)});
    recorder_add_frame(file->recorder, link, SECONDS(1000) + time, buffer_cursor(&frame), FRAME,
                       (struct frame_fate){0});
    buffer_free(&frame);
}

struct contents {
    size_t whole, cut;
};

static struct contents file_close(const struct file *file)
{
    recorder_close(file->recorder);
    char error[PCAP_ERRBUF_SIZE];
    pcap_t *capture = pcap_open_offline(file->path, error);
    unlink(file->path);
    REQUIRE(capture != NULL);
    struct contents contents = {0};
    struct pcap_pkthdr *header;
    const uint8_t *data;
    int result;
    for (usec_t last = 0; (result = pcap_next_ex(capture, &header, &data)) == 1;) {
        usec_t time = SECONDS(header->ts.tv_sec) + header->ts.tv_usec;
        CHECK(time >= last && header->len == FRAME);
        last = time;
        contents.whole += header->caplen == FRAME;
        contents.cut += header->caplen == DATA_FRAME_BYTES;
    }
    CHECK_INT(result, PCAP_ERROR_BREAK);
    pcap_close(capture);
    return contents;
}

TEST(recorder, keeps_control_whole_and_in_order_of_time)
{
    struct file file = file_open(false);
    add_udp(&file, 0, 30, LMP);
    add_udp(&file, 1, 10, DISCARD);
    CHECK(recorder_write(file.recorder, SECONDS(1000) + 15));
    add_udp(&file, 1, 20, LMP);
    struct contents contents = file_close(&file);
    CHECK_INT(contents.whole, 2);
    CHECK_INT(contents.cut, 1);
}

TEST(recorder, caps_data_on_each_link_but_never_control)
{
    struct file file = file_open(false);
    for (int i = 0; i < DATA_FRAMES_BURST + 50; i++)
        add_udp(&file, 0, 0, DISCARD);
    add_udp(&file, 0, 0, LMP);
    add_udp(&file, 1, 0, DISCARD);
    add_udp(&file, 0, SECONDS(1), DISCARD);
    CHECK_INT(recorder_totals(file.recorder).data_frames_left_out, 50);
    struct contents contents = file_close(&file);
    CHECK_INT(contents.whole, 1);
    CHECK_INT(contents.cut, DATA_FRAMES_BURST + 2);
}

TEST(recorder, can_leave_data_out)
{
    struct file file = file_open(true);
    add_udp(&file, 0, 0, DISCARD);
    add_udp(&file, 0, 0, LMP);
    struct contents contents = file_close(&file);
    CHECK(contents.whole == 1 && contents.cut == 0);
}

TEST(recorder, a_full_disk_leaves_a_readable_file)
{
    struct file file = file_open(false);
    add_udp(&file, 0, 0, LMP);
    recorder_write(file.recorder, TIME_NEVER);

    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){2 * FRAME, before.rlim_max});
    add_udp(&file, 0, 1, LMP);
    recorder_write(file.recorder, TIME_NEVER);
    setrlimit(RLIMIT_FSIZE, &before);

    CHECK_INT(recorder_totals(file.recorder).dropped, 1);
    CHECK_INT(recorder_totals(file.recorder).error, EFBIG);
    CHECK_INT(file_close(&file).whole, 1);
}
