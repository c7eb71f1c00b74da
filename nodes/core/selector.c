#include "nodes/core/node.h"

/* A fault outside the pair darkens both its routes, not quite at once. */
#define HOLD_OFF MILLISECONDS(1)

void selector_note_light(struct selector_input *input, usec_t now)
{
    input->light_changed_at = now;
    input->defect = !input->link->lit && (input->defect || input->link->defect);
    input->deserted &= !input->link->lit;
}

void selector_note_switch(struct selector_input *from, struct selector_input *to)
{
    from->deserted = selector_is_sound(to);
    to->deserted = false;
}

bool selector_is_sound(const struct selector_input *input)
{
    return input->link->lit && !input->link->te_link->cut;
}

static bool has_own_fault(const struct selector_input *input)
{
    return input->link->te_link->cut || input->has_fault;
}

static usec_t end_of_patience(const struct selector_input *a, const struct selector_input *b,
                              usec_t since)
{
    return MAX(MAX(a->light_changed_at, b->light_changed_at), since) + OPTICS_DARK_PATIENCE;
}

usec_t selector_switch_time(const struct selector_input *selected,
                            const struct selector_input *standby, usec_t since)
{
    if (selector_is_sound(selected))
        return TIME_NEVER;
    /* The darkness has reached both, so it began outside the pair, and the switch is undone. */
    if (!selector_is_sound(standby))
        return standby->deserted && !has_own_fault(standby) ? 0 : TIME_NEVER;
    if (has_own_fault(selected))
        return 0;
    if (selected->defect && standby->light_changed_at < selected->light_changed_at)
        return selected->light_changed_at + HOLD_OFF;
    return end_of_patience(selected, standby, since);
}

/* A standby that has no fault of its own may be dark only until another pair has switched. */
bool selector_is_undecided(const struct selector_input *selected,
                           const struct selector_input *standby, usec_t since, usec_t now)
{
    return !selector_is_sound(selected) && now <= end_of_patience(selected, standby, since) &&
           (selector_is_sound(standby) || (has_own_fault(selected) && !has_own_fault(standby)));
}
