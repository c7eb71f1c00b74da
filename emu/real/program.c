#include "emu/real/program.h"

#include "lib/memory.h"

#include <stdlib.h>
#include <sys/mount.h>
#include <sys/wait.h>

int program_exit_status(int wait_status)
{
    return WIFSIGNALED(wait_status) ? PROGRAM_SIGNALLED + WTERMSIG(wait_status)
                                    : WEXITSTATUS(wait_status);
}

void program_extend_path(const char *folder)
{
    const char *path = getenv("PATH");
    char *longer =
        xasprintf("%s:/usr/local/sbin:/usr/sbin:/sbin%s%s", path ? path : "/usr/bin:/bin",
                  folder ? ":" : "", folder ? folder : "");
    setenv("PATH", longer, 1);
    free(longer);
}

void program_mount_sysfs(void)
{
    mount("sysfs", "/sys", "sysfs", MS_RDONLY | MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL);
}
