#include "emu/supervisor/survey.h"

#include "lib/json.h"
#include "lib/json_stream.h"

#include <uthash.h>
#include <utlist.h>

struct question {
    uint32_t id;
    struct survey *survey;
    struct member *member;
    struct question *prev, *next; /* in the survey */
    UT_hash_handle hh;            /* in the supervisor, by id */
};

struct survey {
    struct supervisor *supervisor;
    struct question *unanswered;
    struct survey_outcome outcome;
    usec_t timeout;
    struct event *timer; /* due at once while nothing is unanswered */
    survey_done *done;
    void *context;
};

static void record_error(struct survey *survey, const struct member *member, json_t *reason)
{
    const char *name = member->node->name;
    json_object_set_new(survey->outcome.errors, name,
                        json_pack("{s:s, s:o}", "node", name, "reason", reason));
}

static void close_question(struct question *question)
{
    struct survey *survey = question->survey;
    HASH_DEL(survey->supervisor->questions, question);
    DL_DELETE(survey->unanswered, question);
    free(question);
    if (!survey->unanswered)
        supervisor_schedule(survey->timer, 0);
}

static void on_finished(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct survey *survey = context;
    struct question *question, *next;
    DL_FOREACH_SAFE(survey->unanswered, question, next) {
        record_error(survey, question->member,
                     json_sprintf("no answer within %.0f s", (double)survey->timeout / SECONDS(1)));
        close_question(question);
    }
    event_free(survey->timer);
    if (survey->done)
        survey->done(survey->context, &survey->outcome);
    json_decref(survey->outcome.results);
    json_decref(survey->outcome.errors);
    free(survey);
}

struct survey *survey_create(struct supervisor *supervisor, usec_t timeout, survey_done *done,
                             void *context)
{
    struct survey *survey = xcalloc(1, sizeof *survey);
    *survey = (struct survey){
        .supervisor = supervisor,
        .outcome = {json_object(), json_object()},
        .timeout = timeout,
        .timer = evtimer_new(supervisor->base, on_finished, survey),
        .done = done,
        .context = context,
    };
    supervisor_schedule(survey->timer, 0);
    return survey;
}

static json_t *why_silent(const struct member *member)
{
    if (member->node->role == ROLE_EXTERNAL)
        return json_string("it is an external node, which runs none of asonlab's protocols");
    return json_sprintf("its control process %s; `node start %s` starts it again",
                        member->state == MEMBER_KILLED ? "was killed" : "crashed",
                        member->node->name);
}

void survey_ask(struct survey *survey, struct member *member, json_t *request)
{
    if (!member_is_listening(member)) {
        record_error(survey, member, why_silent(member));
        json_decref(request);
        return;
    }
    struct supervisor *supervisor = survey->supervisor;
    if (!survey->unanswered)
        supervisor_schedule(survey->timer, survey->timeout);
    struct question *question = xcalloc(1, sizeof *question);
    *question =
        (struct question){.id = ++supervisor->last_question, .survey = survey, .member = member};
    HASH_ADD(hh, supervisor->questions, id, sizeof question->id, question);
    DL_APPEND(survey->unanswered, question);
    json_object_set_new(request, "id", json_integer(question->id));
    json_stream_send(member->stream, request);
}

void survey_ask_all(struct survey *survey, json_t *request)
{
    struct supervisor *supervisor = survey->supervisor;
    for (size_t i = 0; i < supervisor->lab->node_count; i++)
        if (member_is_listening(&supervisor->members[i]))
            survey_ask(survey, &supervisor->members[i], json_incref(request));
    json_decref(request);
}

json_t *survey_first_error(const struct survey_outcome *outcome)
{
    return json_object_iter_value(json_object_iter(outcome->errors));
}

void survey_note_answer(struct member *member, json_t *answer)
{
    uint32_t id = json_get_u32(answer, "id");
    struct question *question;
    HASH_FIND(hh, member->supervisor->questions, &id, sizeof id, question);
    if (!question || question->member != member)
        return;
    const struct survey_outcome *outcome = &question->survey->outcome;
    json_t *error = json_object_get(answer, "error"), *result = json_object_get(answer, "result");
    if (error && !json_get_string(error, "node"))
        json_object_set_new(error, "node", json_string(member->node->name));
    if (error)
        json_object_set(outcome->errors, member->node->name, error);
    else
        json_object_set(outcome->results, member->node->name, result ? result : json_null());
    close_question(question);
}

void survey_note_death(struct member *member)
{
    struct question *question, *next;
    HASH_ITER(hh, member->supervisor->questions, question, next)
        if (question->member == member) {
            record_error(question->survey, member, why_silent(member));
            close_question(question);
        }
}
