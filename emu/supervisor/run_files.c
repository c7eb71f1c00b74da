#include "emu/supervisor/run_files.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *const medium_names[] = {
    [TAP_IPCC] = "IPCC",
    [TAP_PACKET_LINK] = "packet link",
    [TAP_FIBRE] = "fibre",
};

static int open_to_append(const char *path)
{
    return open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, DEFFILEMODE);
}

static bool write_lab_file(const struct lab *lab, const char *path)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return false;
    json_dumpf(lab->json, file, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    fputc('\n', file);
    bool written = !ferror(file);
    return fclose(file) == 0 && written;
}

bool run_files_begin(const struct lab *lab, const char *out, struct failure *failure)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/logs", out);
    mkdir(path, ACCESSPERMS);
    snprintf(path, sizeof path, "%s/logs/supervisor.log", out);
    int log = open_to_append(path);
    if (log < 0)
        return fail_errno(failure, EXIT_MACHINE, "cannot write %s", path);
    dup2(log, STDERR_FILENO);
    close(log);
    snprintf(path, sizeof path, "%s/lab.json", out);
    return write_lab_file(lab, path) || fail_errno(failure, EXIT_MACHINE, "cannot write %s", path);
}

char *run_files_log_path(const char *out, const struct lab_node *node)
{
    return xasprintf("%s/logs/%s.log", out, node->name);
}

int run_files_open_log(const char *out, const struct lab_node *node)
{
    char *path = run_files_log_path(out, node);
    int log = open_to_append(path);
    free(path);
    return log;
}

static uint32_t describe_link(struct recorder *recorder, const struct lab_link *link,
                              enum tap_medium medium)
{
    char *name = xasprintf("%s%s", link->name, medium == TAP_FIBRE ? " fibre" : "");
    char *description = xasprintf("%s between %s and %s", medium_names[medium],
                                  link->ends[0].node->name, link->ends[1].node->name);
    uint32_t interface = recorder_add_link(recorder, name, description, medium);
    free(name);
    free(description);
    return interface;
}

struct recorder *run_files_open_capture(const struct lab *lab, const char *out,
                                        uint32_t (*interfaces)[LAB_PLANE_COUNT],
                                        struct failure *failure)
{
    char *path = xasprintf("%s/capture.pcapng", out);
    struct recorder *recorder = recorder_open(path, lab->tap == LAB_TAP_CONTROL, failure);
    free(path);
    if (!recorder)
        return NULL;
    for (const struct lab_link *link = lab->links; link < lab->links + lab->link_count; link++) {
        uint32_t *planes = interfaces[link->index];
        planes[LAB_PLANE_CONTROL] =
            describe_link(recorder, link, link->is_packet ? TAP_PACKET_LINK : TAP_IPCC);
        if (!link->is_packet)
            planes[LAB_PLANE_DATA] = describe_link(recorder, link, TAP_FIBRE);
    }
    for (const struct lab_node *node = lab->nodes; node < lab->nodes + lab->node_count; node++) {
        recorder_add_name(recorder, node->address, node->name);
        for (size_t end = 0; end < node->end_count; end++)
            recorder_add_name(recorder, node->ends[end]->address, node->name);
    }
    return recorder;
}

uint32_t run_files_capture_interface(const struct lab *lab, const struct lab_link *link,
                                     enum lab_plane plane)
{
    uint32_t interface = plane == LAB_PLANE_DATA && !link->is_packet;
    for (const struct lab_link *before = lab->links; before < link; before++)
        interface += before->is_packet ? 1 : LAB_PLANE_COUNT;
    return interface;
}
