// hallmap keygen: puts a client on a server's list of keys, or takes it off.
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/fleet/service/access.h"

static hm_status check(const hm_call *call, hm_error *error) {
    if (!hm_text_of(call->settings, HM_SET_KEYS)) {
        return hm_fail_input(error, "keygen needs --keys DIR, the folder that the server is given too");
    }
    return HM_OK;
}

static hm_status revoke_key(const char *folder, const char *name, cJSON *answer, hm_error *error) {
    HM_TRY(hm_access_revoke(folder, name, error));
    HM_TRY_ALLOC(hm_json_add_text(answer, "revoked", name), error);
    return HM_OK;
}

static hm_status grant_key(const char *folder, const char *name, hm_role role, cJSON *answer, hm_error *error) {
    hm_path path;
    char token[HM_TOKEN_BYTES];
    HM_TRY(hm_access_grant(folder, name, role, &path, token, error));

    const bool added = hm_json_add_text(answer, "file", path.text) &&
                       hm_json_add_text(answer, "role", hm_role_names[role]) &&
                       hm_json_add_text(answer, "token", token);
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}

static hm_status run(hm_call *call, hm_error *error) {
    const char *folder = hm_text_of(call->settings, HM_SET_KEYS);
    const char *name = call->operands[0];
    if (hm_is_on(call->settings, HM_SET_REVOKE)) {
        return revoke_key(folder, name, call->answer, error);
    }
    return grant_key(folder, name, (hm_role)hm_choice_of(call->settings, HM_SET_ROLE), call->answer, error);
}

const hm_command hm_keygen_command = {
    .name = "keygen",
    .bit = HM_FOR_KEYGEN,
    .operands = "NAME --keys DIR",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Make a client's key, and put it on a server's list",
    .example = "husky-1 --role robot --keys keys",
    .check = check,
    .run = run,
    .print = hm_print_members,
};
