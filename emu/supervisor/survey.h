/* Requests to any number of nodes, with one callback when the last has answered or cannot. */
#ifndef EMU_SUPERVISOR_SURVEY_H
#define EMU_SUPERVISOR_SURVEY_H

#include "emu/supervisor/member.h"

struct survey;

/* Both are objects keyed by node name, and are borrowed. Each node asked is in one of them. */
struct survey_outcome {
    json_t *results;
    json_t *errors; /* each is {"node", "reason"} */
};

typedef void survey_done(void *context, const struct survey_outcome *outcome);

/*
 * Ask before returning to the event loop. `done`, unless NULL, is always called from the loop,
 * even if no one was asked, and the survey is then freed.
 */
struct survey *survey_create(struct supervisor *supervisor, usec_t timeout, survey_done *done,
                             void *context);

/* Both take the reference to `request`. The second asks each node that is listening. */
void survey_ask(struct survey *survey, struct member *member, json_t *request);
void survey_ask_all(struct survey *survey, json_t *request);

/* Any one of the errors, or NULL. */
json_t *survey_first_error(const struct survey_outcome *outcome);

/* For member.c. */
void survey_note_answer(struct member *member, json_t *answer);
void survey_note_death(struct member *member);

#endif
