// The whole policy, as one table.
#include "host/fleet/service/authorisation.h"

#include <string.h>

// When a row of the policy holds for a request.
typedef enum condition {
    ALWAYS,
    NAMES_ROBOT,        // it has a `robot`
    ACTS,               // it has an `event`, or a `time`, which can set off time-outs
    ACTS_WITHOUT_ROBOT, // it has one of those two, and no `robot`
    BEGINS_NEW_SURVEY   // it has `new_survey`
} condition;

// A request needs the highest role of the rows that hold for it. An operation without any is the operator's.
static const struct {
    const char *op;
    condition when;
    hm_role role;
} policy[] = {
    // clang-format off
    {"changes",     ALWAYS,             HM_VIEWER},
    {"compare",     ALWAYS,             HM_VIEWER},
    {"findings",    ALWAYS,             HM_VIEWER},
    {"halls",       ALWAYS,             HM_VIEWER},
    {"metrics",     ALWAYS,             HM_VIEWER},
    {"model",       ALWAYS,             HM_VIEWER},
    {"region",      ALWAYS,             HM_VIEWER},
    {"robots",      ALWAYS,             HM_VIEWER},
    {"routes",      ALWAYS,             HM_VIEWER},
    {"snapshots",   ALWAYS,             HM_VIEWER},
    {"status",      ALWAYS,             HM_VIEWER},

    {"next",        ALWAYS,             HM_VIEWER},
    {"next",        NAMES_ROBOT,        HM_ROBOT},    // the best station is then kept from the others

    {"mission",     ALWAYS,             HM_VIEWER},
    {"mission",     ACTS,               HM_ROBOT},
    {"mission",     ACTS_WITHOUT_ROBOT, HM_OPERATOR}, // it can time out every robot's mission
    {"mission",     BEGINS_NEW_SURVEY,  HM_OPERATOR}, // it forgets what all robots have covered

    {"grasp",       ALWAYS,             HM_ROBOT},
    {"pose",        ALWAYS,             HM_ROBOT},
    {"route",       ALWAYS,             HM_ROBOT},
    {"route",       ACTS_WITHOUT_ROBOT, HM_OPERATOR},
    {"scan",        ALWAYS,             HM_ROBOT},
    {"scan",        ACTS_WITHOUT_ROBOT, HM_OPERATOR},
    {"unreachable", ALWAYS,             HM_ROBOT},
    {"view",        ALWAYS,             HM_ROBOT},

    {"accept",      ALWAYS,             HM_OPERATOR},
    {"acknowledge", ALWAYS,             HM_OPERATOR},
    {"adopt",       ALWAYS,             HM_OPERATOR},
    {"edit",        ALWAYS,             HM_OPERATOR},
    {"forget",      ALWAYS,             HM_OPERATOR},
    {"rollback",    ALWAYS,             HM_OPERATOR},
    {"snapshot",    ALWAYS,             HM_OPERATOR},
    {"trust",       ALWAYS,             HM_OPERATOR},
    {"unaccept",    ALWAYS,             HM_OPERATOR},
    {"undo",        ALWAYS,             HM_OPERATOR},
    // clang-format on
};

static bool holds(condition when, const hm_job *job) {
    const bool acts = hm_json_member(job->request, "event") || hm_json_member(job->request, "time");
    switch (when) {
    case NAMES_ROBOT:
        return hm_job_robot(job) != NULL;
    case ACTS:
        return acts;
    case ACTS_WITHOUT_ROBOT:
        return acts && !hm_json_member(job->request, "robot");
    case BEGINS_NEW_SURVEY:
        return hm_json_member(job->request, "new_survey") != NULL;
    case ALWAYS:
        break;
    }
    return true;
}

static hm_role needed_role(const hm_job *job) {
    bool has_row = false;
    hm_role needed = HM_VIEWER;
    for (size_t i = 0; i < HM_COUNT_OF(policy); i++) {
        if (strcmp(policy[i].op, job->operation->name) == 0 && holds(policy[i].when, job)) {
            has_row = true;
            needed = policy[i].role > needed ? policy[i].role : needed;
        }
    }
    return has_row ? needed : HM_OPERATOR;
}

hm_status hm_job_authorise(const hm_job *job, hm_error *error) {
    const hm_role needed = needed_role(job);
    if (job->role < needed) {
        return hm_fail(error, HM_ERROR_DENIED, "\"%s\" has the role %s, and this request needs %s", job->name,
                       hm_role_names[job->role], hm_role_names[needed]);
    }

    // A robot may ask about another, as any viewer may, but it acts only under its key's own name.
    const char *robot = hm_job_robot(job);
    if (job->role == HM_ROBOT && needed == HM_ROBOT && robot && strcmp(robot, job->name) != 0) {
        return hm_fail(error, HM_ERROR_DENIED, "the key of \"%s\" cannot speak as \"%.64s\"", job->name, robot);
    }
    return HM_OK;
}
