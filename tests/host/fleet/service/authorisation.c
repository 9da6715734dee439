// Every operation against every role.
#include "host/fleet/service/authorisation.h"
#include "host/fleet/service/operations.h"
#include "tests/support/program.h"

// The least role for each kind of request, as docs/protocol.md gives it. The key's own name is "me".
static const struct {
    const char *op, *fields;
    hm_role least;
} requests[] = {
    {"status", "", HM_VIEWER},
    {"compare", "", HM_VIEWER},
    {"findings", "", HM_VIEWER},
    {"changes", "", HM_VIEWER},
    {"model", "", HM_VIEWER},
    {"snapshots", "", HM_VIEWER},
    {"region", "", HM_VIEWER},
    {"routes", "", HM_VIEWER},
    {"robots", "", HM_VIEWER},
    {"halls", "", HM_VIEWER},
    {"metrics", "", HM_VIEWER},
    {"next", "", HM_VIEWER},
    {"next", ", 'robot': 'me'", HM_ROBOT},
    {"next", ", 'robot': 'other'", HM_OPERATOR},
    {"mission", "", HM_VIEWER},
    {"mission", ", 'robot': 'other'", HM_VIEWER},
    {"mission", ", 'robot': 'me', 'event': 'pause'", HM_ROBOT},
    {"mission", ", 'robot': 'me', 'time': 5", HM_ROBOT},
    {"mission", ", 'robot': 'other', 'event': 'pause'", HM_OPERATOR},
    {"mission", ", 'robot': 'other', 'time': 5", HM_OPERATOR},
    {"mission", ", 'time': 5", HM_OPERATOR},
    {"mission", ", 'event': 'pause'", HM_OPERATOR},
    {"mission", ", 'robot': 'me', 'event': 'start', 'new_survey': true", HM_OPERATOR},
    {"scan", ", 'robot': 'me', 'time': 5", HM_ROBOT},
    {"scan", ", 'robot': 'other'", HM_OPERATOR},
    {"scan", ", 'time': 5", HM_OPERATOR},
    {"route", ", 'robot': 'me'", HM_ROBOT},
    {"route", ", 'robot': 'me', 'event': 'release'", HM_ROBOT},
    {"route", ", 'robot': 'other'", HM_OPERATOR},
    {"route", ", 'event': 'release'", HM_OPERATOR},
    {"pose", ", 'robot': 'me'", HM_ROBOT},
    {"pose", ", 'robot': 'other'", HM_OPERATOR},
    {"view", ", 'robot': 'me'", HM_ROBOT},
    {"view", ", 'robot': 'other'", HM_OPERATOR},
    {"grasp", ", 'robot': 'me'", HM_ROBOT},
    {"grasp", ", 'robot': 'other'", HM_OPERATOR},
    {"unreachable", "", HM_ROBOT},
    {"edit", "", HM_OPERATOR},
    {"acknowledge", "", HM_OPERATOR},
    {"accept", "", HM_OPERATOR},
    {"forget", "", HM_OPERATOR},
    {"trust", "", HM_OPERATOR},
    {"snapshot", "", HM_OPERATOR},
    {"adopt", "", HM_OPERATOR},
    {"undo", "", HM_OPERATOR},
    {"undo", ", 'robot': 'me'", HM_OPERATOR},
    {"rollback", "", HM_OPERATOR},
    {"unaccept", "", HM_OPERATOR},
};

static hm_status authorise(const hm_operation *operation, const char *fields, hm_role role) {
    const char *text = json_text(formatted("{'op': '%s'%s}", operation->name, fields));
    const size_t frames = operation->traits & HM_HAS_POINTS ? 2 : 1;
    hm_job job = {.name = "me", .role = role};
    OK(hm_job_decode(&job, (hm_span){text, strlen(text)}, frames, 0, &test_error));

    const hm_status status = hm_job_authorise(&job, &test_error);
    cJSON_Delete(job.request);
    return status;
}

Test(authorisation, every_operation_admits_its_least_role_and_those_above) {
    for (const hm_operation *operation = hm_operations; operation < hm_operations + hm_operation_count; operation++) {
        bool is_listed = false;
        for (size_t i = 0; i < HM_COUNT_OF(requests); i++) {
            if (strcmp(requests[i].op, operation->name) != 0) {
                continue;
            }

            is_listed = true;
            for (hm_role role = HM_VIEWER; role < HM_ROLES; role++) {
                const hm_status expected = role >= requests[i].least ? HM_OK : HM_ERROR_DENIED;
                REQUIRE(authorise(operation, requests[i].fields, role) == expected, "%s%s as %s", operation->name,
                        requests[i].fields, hm_role_names[role]);
            }
        }
        REQUIRE(is_listed, "this test does not know the operation %s", operation->name);
    }
}

Test(authorisation, an_operation_that_the_policy_omits_is_the_operators) {
    const hm_operation unlisted = {.name = "unlisted"};
    REQUIRE(hm_job_authorise(&(hm_job){.operation = &unlisted, .role = HM_ROBOT}, &test_error) == HM_ERROR_DENIED);
    OK(hm_job_authorise(&(hm_job){.operation = &unlisted, .role = HM_OPERATOR}, &test_error));
}
