// hallmap keygen
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/fleet/service/access.h"

static hm_status check(const hm_settings *settings, hm_error *error) {
    return hm_text_of(settings, HM_SET_KEYS)
               ? HM_OK
               : hm_fail_input(error, "keygen needs --keys DIR, the folder that the server is given too");
}

static hm_status run(hm_call *call, hm_error *error) {
    const char *folder = hm_text_of(call->settings, HM_SET_KEYS), *name = call->operands[0];
    const hm_role role = (hm_role)hm_number_of(call->settings, HM_SET_ROLE);
    if (hm_number_of(call->settings, HM_SET_REVOKE) == 1) {
        HM_TRY(hm_access_revoke(folder, name, error));
        return hm_json_add_text(call->answer, "revoked", name) ? HM_OK : hm_fail_memory(error);
    }
    hm_path path;
    char token[HM_TOKEN_BYTES];
    HM_TRY(hm_access_grant(folder, name, role, &path, token, error));
    const bool added = hm_json_add_text(call->answer, "file", path.text) &&
                       hm_json_add_text(call->answer, "role", hm_role_names[role]) &&
                       hm_json_add_text(call->answer, "token", token);
    return added ? HM_OK : hm_fail_memory(error);
}

const hm_command hm_keygen_command = {"keygen",
                                      HM_FOR_KEYGEN,
                                      "NAME --keys DIR",
                                      1,
                                      1,
                                      "Make a client's key, and put it on a server's list",
                                      "husky-1 --role robot --keys keys",
                                      check,
                                      run,
                                      hm_print_members};
