#include "emu/real/crash.h"

#include "emu/supervisor/faults.h"
#include "emu/supervisor/timeline.h"
#include "lib/buffer.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LOG_TAIL_BYTES = 1000
};

/* The last lines of a log, indented, in printable ASCII. */
static void append_log_tail(struct buffer *report, const char *path)
{
    char tail[LOG_TAIL_BYTES + 1] = "";
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    bool is_cut = lseek(fd, -LOG_TAIL_BYTES, SEEK_END) > 0;
    ssize_t size = read(fd, tail, LOG_TAIL_BYTES);
    close(fd);
    for (ssize_t i = 0; i < size; i++)
        if (tail[i] != '\n' && (tail[i] < ' ' || tail[i] > '~'))
            tail[i] = '?';
    char *rest = is_cut ? strchrnul(tail, '\n') : tail;
    for (const char *line; (line = strsep(&rest, "\n"));)
        if (*line)
            buffer_printf(report, "\n    %s", line);
}

static char *describe_crash(const char *who, int status, const char *log)
{
    struct buffer report = {0};
    if (WIFSIGNALED(status))
        buffer_printf(&report, "%s crashed (%s)", who, strsignal(WTERMSIG(status)));
    else
        buffer_printf(&report, "%s crashed (exit status %d)", who, WEXITSTATUS(status));
    buffer_printf(&report, ". Its log is %s", log);
    append_log_tail(&report, log);
    return buffer_take_text(&report);
}

static void report_crash(struct supervisor *supervisor, const char *node, const char *report,
                         enum exit_status status)
{
    timeline_add(supervisor->timeline, "crash",
                 json_pack("{s:s*, s:s}", "node", node, "report", report));
    if (!supervisor->summary) {
        struct failure failure;
        fail(&failure, status, "%s", report);
        supervisor_abandon_start(supervisor, &failure);
    }
    if (!supervisor->first_crash)
        supervisor->first_crash = xstrdup(report);
    supervisor_warn(supervisor, "%s", report);
    control_fail_pending(supervisor->control, report);
}

const char *crash_report(const struct supervisor *supervisor)
{
    if (supervisor->lost_switch || !supervisor->first_crash)
        return supervisor->lost_switch;
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        if (supervisor->processes[i].crash)
            return supervisor->processes[i].crash;
    return NULL;
}

static void note_node_exit(struct supervisor *supervisor, struct node_process *process, int status)
{
    /* Nodes that lose their switch exit, and that is no news. */
    if (process->state == PROCESS_UP && !supervisor->lost_switch) {
        char *who = xasprintf("node %s", process->node->name),
             *log = node_process_log_path(process);
        process->crash = describe_crash(who, status, log);
        /* Our node program exits so when the kernel has refused it something that it needs. */
        bool is_machines = process->node->role != ROLE_EXTERNAL && WIFEXITED(status) &&
                           WEXITSTATUS(status) == EXIT_MACHINE;
        report_crash(supervisor, process->node->name, process->crash,
                     is_machines ? EXIT_MACHINE : EXIT_REFUSED);
        free(who);
        free(log);
    }
    node_process_ended(process);
    faults_note_death(process);
}

void crash_note_exit(struct supervisor *supervisor, pid_t pid, int status)
{
    struct node_process *process = node_process_with_pid(supervisor, pid);
    const char *log = wiring_daemon_log(supervisor->wiring, pid);
    if (process) {
        note_node_exit(supervisor, process, status);
    } else if (log && !supervisor->lost_switch) {
        supervisor->lost_switch = describe_crash("Open vSwitch", status, log);
        report_crash(supervisor, NULL, supervisor->lost_switch, EXIT_MACHINE);
    }
}
