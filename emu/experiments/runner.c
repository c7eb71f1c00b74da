/*
 * Each trial runs in a child process, which appends one line to trials.jsonl when it has
 * finished. So an interrupted experiment has lost nothing but the trials that were under way.
 */
#include "emu/experiments/runner.h"

#include "emu/experiments/results.h"
#include "lib/files.h"
#include "lib/json.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

struct run {
    const struct experiment *experiment;
    const struct experiment_options *options;
    uint32_t seeds, jobs;
    json_t *points;
    char *journal_path;
    int journal;
    struct results results;
};

/* In memory that the child shares. */
struct worker {
    pid_t pid;
    struct failure failure;
};

static bool is_planned(const struct run *run, const json_t *trial)
{
    size_t i;
    const json_t *point;
    json_array_foreach(run->points, i, point)
        if (point_matches(json_object_get(trial, "point"), point))
            return json_get_u32(trial, "seed") <= run->seeds;
    return false;
}

/* A line that is not whole was being written when the machine stopped, and is passed over. */
static bool read_journal(struct run *run, struct failure *failure)
{
    FILE *file = fopen(run->journal_path, "re");
    if (!file)
        return fail_errno(failure, EXIT_USAGE, "cannot read %s", run->journal_path);
    json_array_clear(run->results.trials);
    char *line = NULL;
    bool ok = true;
    for (size_t size = 0; ok && getline(&line, &size, file) > 0;) {
        json_t *trial = json_loads(line, 0, NULL);
        const char *name = json_get_string(trial, "experiment");
        bool quick = json_get_bool(trial, "quick");
        bool is_virtual = json_get_bool(trial, "virtual");
        if (name && (strcmp(name, run->experiment->name) != 0 || quick != run->options->quick ||
                     is_virtual != run->options->is_virtual))
            ok = fail(failure, EXIT_USAGE,
                      "%s holds `experiment %s%s%s`: go on with that, or choose another --out",
                      run->options->out, name, quick ? " --quick" : "",
                      is_virtual ? " --virtual" : "");
        else if (name && is_planned(run, trial))
            json_array_append(run->results.trials, trial);
        json_decref(trial);
        if (!strchr(line, '\n'))
            dprintf(run->journal, "\n");
    }
    free(line);
    fclose(file);
    return ok;
}

static bool is_finished(const struct run *run, const json_t *point, uint32_t seed)
{
    size_t i;
    const json_t *trial;
    json_array_foreach(run->results.trials, i, trial)
        if (json_get_u32(trial, "seed") == seed &&
            point_matches(json_object_get(trial, "point"), point))
            return true;
    return false;
}

static void describe(struct buffer *text, json_t *point, uint32_t seed)
{
    const char *factor;
    json_t *value;
    json_object_foreach(point, factor, value) {
        buffer_printf(text, "%s=", factor);
        put_factor(text, value);
        buffer_printf(text, " ");
    }
    buffer_printf(text, "seed=%u", seed);
}

static bool journal_trial(const struct run *run, const struct trial *trial, struct failure *failure)
{
    json_t *entry = json_pack("{s:s, s:b, s:b, s:O, s:i, s:O}", "experiment", run->experiment->name,
                              "quick", trial->quick, "virtual", trial->is_virtual, "point",
                              trial->point, "seed", (int)trial->seed, "measures", trial->measures);
    char *text = json_dumps(entry, JSON_COMPACT), *line = xasprintf("%s\n", text);
    bool ok = write(run->journal, line, strlen(line)) == (ssize_t)strlen(line) ||
              fail_errno(failure, EXIT_USAGE, "cannot write %s", run->journal_path);
    free(line);
    free(text);
    json_decref(entry);
    return ok;
}

static _Noreturn void work(const struct run *run, size_t index, uint32_t seed,
                           struct failure *failure)
{
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    json_t *point = json_array_get(run->points, index);
    char *folder = xasprintf("%s/trial-%zu-%u", run->options->out, index + 1, seed);
    struct trial trial = {.point = point,
                          .seed = seed,
                          .quick = run->options->quick,
                          .is_virtual = run->options->is_virtual,
                          .folder = folder,
                          .measures = json_object()};
    remove_tree(folder);
    if ((mkdir(folder, 0777) == 0 || fail_errno(failure, EXIT_USAGE, "cannot make %s", folder)) &&
        trial_run(run->experiment, &trial, failure) && journal_trial(run, &trial, failure)) {
        remove_tree(folder);
        _exit(EXIT_DONE);
    }
    struct buffer text = {0};
    describe(&text, point, seed);
    fail(failure, failure->status, "the trial %s failed: %s\nIts lab's files are in %s",
         buffer_text(&text), failure->text, folder);
    _exit(failure->status);
}

/* Waits for one worker, and keeps the first failure. */
static void reap(const struct run *run, struct worker *workers, bool *ok, struct failure *failure)
{
    int status;
    pid_t pid;
    while ((pid = wait(&status)) < 0 && errno == EINTR)
        continue;
    for (struct worker *worker = workers; worker < workers + run->jobs; worker++) {
        if (!worker->pid || (pid > 0 && worker->pid != pid))
            continue;
        worker->pid = 0;
        if (*ok && (pid < 0 || WIFSIGNALED(status)))
            *ok = fail(failure, EXIT_REFUSED, "a trial's process was killed");
        else if (*ok && status != 0)
            *ok = fail(failure, worker->failure.status, "%s", worker->failure.text);
    }
}

static struct worker *find_worker(const struct run *run, struct worker *workers, bool busy)
{
    for (struct worker *worker = workers; worker < workers + run->jobs; worker++)
        if ((worker->pid != 0) == busy)
            return worker;
    return NULL;
}

static bool start(const struct run *run, struct worker *worker, size_t number, size_t place,
                  struct failure *failure)
{
    size_t points = json_array_size(run->points), index = number % points;
    uint32_t seed = (uint32_t)(number / points) + 1;
    struct buffer text = {0};
    buffer_printf(&text, "trial %zu of %zu: ", place, points * run->seeds);
    describe(&text, json_array_get(run->points, index), seed);
    if (run->options->progress)
        run->options->progress(run->options->context, buffer_text(&text));
    buffer_free(&text);

    fflush(NULL);
    pid_t pid = fork();
    if (pid == 0)
        work(run, index, seed, &worker->failure);
    worker->pid = pid > 0 ? pid : 0;
    return pid > 0 || fail_errno(failure, EXIT_MACHINE, "cannot start a trial");
}

/*
 * Runs the trials that need the machine to themselves, or else the others. It goes seed by seed, so
 * that every point has a first figure early.
 */
static bool run_batch(const struct run *run, struct worker *workers, bool alone, size_t *place,
                      struct failure *failure)
{
    bool (*runs_alone)(const json_t *point) = run->experiment->runs_alone;
    size_t points = json_array_size(run->points);
    bool ok = true;
    for (size_t number = 0; ok && number < points * run->seeds; number++) {
        const json_t *point = json_array_get(run->points, number % points);
        if ((runs_alone && runs_alone(point)) != alone)
            continue;
        ++*place;
        if (is_finished(run, point, (uint32_t)(number / points) + 1))
            continue;
        struct worker *idle;
        while (!(idle = find_worker(run, workers, false)) ||
               (alone && find_worker(run, workers, true)))
            reap(run, workers, &ok, failure);
        ok = ok && start(run, idle, number, *place, failure);
    }
    while (find_worker(run, workers, true))
        reap(run, workers, &ok, failure);
    return ok;
}

static bool run_trials(const struct run *run, struct failure *failure)
{
    size_t size = run->jobs * sizeof(struct worker);
    struct worker *workers =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (workers == MAP_FAILED)
        return fail_errno(failure, EXIT_MACHINE, "cannot start the trials");
    size_t place = 0;
    bool ok = run_batch(run, workers, false, &place, failure) &&
              run_batch(run, workers, true, &place, failure);
    munmap(workers, size);
    if (!ok)
        fail(failure, failure->status,
             "%s\nFinished trials are kept: to go on, run it again with --out %s", failure->text,
             run->options->out);
    return ok;
}

static bool write_table(const struct run *run, const char *name, const json_t *rows,
                        struct failure *failure)
{
    struct buffer csv = {0};
    csv_format(&csv, rows);
    bool ok = results_write_file(run->options->out, name, "csv", &csv, failure);
    buffer_free(&csv);
    return ok;
}

static json_t *conclude(struct run *run, struct failure *failure)
{
    run->experiment->conclude(&run->results);
    json_t *trials = results_trial_rows(&run->results),
           *points = results_point_rows(&run->results, run->points);
    json_t *files = json_pack("[s, s, s]", "trials.csv", "points.csv", "claims.csv");
    bool ok = write_table(run, "trials", trials, failure) &&
              write_table(run, "points", points, failure) &&
              write_table(run, "claims", run->results.claims, failure);
    for (const struct plot *plot = run->experiment->plots; ok && plot->name; plot++) {
        ok = plot_draw(plot, &run->results, run->points, run->options->out, failure);
        char *path = xasprintf("%s/%s.svg", run->options->out, plot->name);
        if (access(path, F_OK) == 0)
            json_array_append_new(files, json_sprintf("%s.svg", plot->name));
        free(path);
    }
    json_t *summary = json_pack("{s:s, s:b, s:s, s:I, s:o, s:O, s:o}", "experiment",
                                run->experiment->name, "virtual", run->options->is_virtual, "out",
                                run->options->out, "trials", (json_int_t)json_array_size(trials),
                                "points", points, "claims", run->results.claims, "files", files);
    json_decref(trials);
    if (ok)
        return summary;
    json_decref(summary);
    return NULL;
}

static bool open_journal(struct run *run, struct failure *failure)
{
    run->journal = open(run->journal_path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    if (run->journal < 0)
        return fail_errno(failure, EXIT_USAGE, "cannot write %s", run->journal_path);
    return flock(run->journal, LOCK_EX | LOCK_NB) == 0 ||
           fail(failure, EXIT_USAGE,
                "another experiment is running in %s: wait for it, or choose another --out",
                run->options->out);
}

json_t *experiment_run(const struct experiment *experiment,
                       const struct experiment_options *options, struct failure *failure)
{
    uint32_t seeds = options->quick ? experiment->quick_seeds : experiment->seeds;
    struct run run = {
        .experiment = experiment,
        .options = options,
        .seeds = options->seeds ? options->seeds : seeds,
        .jobs = options->jobs ? options->jobs : experiment->jobs,
        .points = json_array(),
        .journal_path = xasprintf("%s/" EXPERIMENT_JOURNAL, options->out),
        .journal = -1,
        .results = {json_array(), json_array()},
    };
    experiment->plan(run.points, options->quick);
    json_t *summary = NULL;
    if (plot_check_gnuplot(failure) && open_journal(&run, failure) && read_journal(&run, failure) &&
        run_trials(&run, failure) && read_journal(&run, failure))
        summary = conclude(&run, failure);
    if (run.journal >= 0)
        close(run.journal);
    free(run.journal_path);
    json_decref(run.points);
    json_decref(run.results.trials);
    json_decref(run.results.claims);
    return summary;
}
