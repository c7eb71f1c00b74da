#include "emu/cli/run_directory.h"

#include <errno.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static const char default_parent[] = "asonlab-runs";

bool make_parent_directories(const char *path, struct failure *failure)
{
    char *partial = xstrdup(path);
    bool ok = true;
    for (char *slash = partial + strspn(partial, "/"); ok && (slash = strchr(slash, '/'));
         slash++) {
        *slash = '\0';
        if (mkdir(partial, ACCESSPERMS) != 0 && errno != EEXIST)
            ok = fail_errno(failure, EXIT_USAGE, "%s: the folder cannot be made", partial);
        *slash = '/';
    }
    free(partial);
    return ok;
}

static bool check_holds_no_run(const char *directory, struct failure *failure)
{
    static const char *const run_files[] = {"lab.json",     "results.json", "capture.pcapng",
                                            "events.jsonl", "report.html",  "logs"};
    for (size_t i = 0; i < ARRAY_SIZE(run_files); i++) {
        char *path = xasprintf("%s/%s", directory, run_files[i]);
        struct stat status;
        bool exists = lstat(path, &status) == 0;
        free(path);
        if (exists)
            return fail(failure, EXIT_USAGE,
                        "%s: holds an earlier run (%s), which would be overwritten; remove it, or "
                        "choose another --out",
                        directory, run_files[i]);
    }
    return true;
}

/* Of two runs that start at once with one --out, only the one that makes logs/ goes on. */
static char *make_wanted(const char *wanted, struct failure *failure)
{
    char *inside = xasprintf("%s/logs", wanted);
    bool ok = make_parent_directories(inside, failure) && check_holds_no_run(wanted, failure);
    if (ok && mkdir(inside, ACCESSPERMS) != 0)
        ok = fail_errno(failure, EXIT_USAGE, "%s: a run cannot be written there", wanted);
    free(inside);
    return ok ? xstrdup(wanted) : NULL;
}

static char *make_new(const char *name, struct failure *failure)
{
    char stamp[32];
    time_t now = time(NULL);
    strftime(stamp, sizeof stamp, "%Y%m%d-%H%M%S", localtime(&now));
    char *path = xasprintf("%s/%s-%s", default_parent, name, stamp);
    bool ok = make_parent_directories(path, failure);
    for (unsigned number = 2; ok && mkdir(path, ACCESSPERMS) != 0; number++) {
        if (errno != EEXIST)
            ok = fail_errno(failure, EXIT_USAGE, "%s: the folder cannot be made", path);
        free(path);
        path = xasprintf("%s/%s-%s-%u", default_parent, name, stamp, number);
    }
    if (ok)
        return path;
    fail(failure, EXIT_USAGE, "%s; choose a place with --out DIR", failure->text);
    free(path);
    return NULL;
}

bool run_directory_is_used(const char *directory)
{
    struct failure ignored;
    return !check_holds_no_run(directory, &ignored);
}

void run_directory_release(const char *directory)
{
    char *logs = xasprintf("%s/logs", directory);
    rmdir(logs);
    free(logs);
}

char *run_directory_create(const char *wanted, const char *name, struct failure *failure)
{
    char *path = wanted ? make_wanted(wanted, failure) : make_new(name, failure);
    if (!path)
        return NULL;
    char *absolute = realpath(path, NULL);
    json_t *as_json = absolute ? json_string(absolute) : NULL;
    if (!absolute)
        fail_errno(failure, EXIT_USAGE, "%s", path);
    else if (!as_json)
        fail(failure, EXIT_USAGE, "%s: the path is not UTF-8; choose another --out", absolute);
    free(path);
    if (!as_json) {
        free(absolute);
        return NULL;
    }
    json_decref(as_json);
    return absolute;
}
