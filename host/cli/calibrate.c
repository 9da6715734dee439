// hallmap calibrate
#include "base/json.h"
#include "host/analysis/align/calibration.h"
#include "host/analysis/align/registration.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

static hm_status answer(const hm_pairs *pairs, cJSON *json, hm_error *error) {
    hm_pose mount;
    double squares = 0;
    HM_TRY(hm_calibrate(pairs, &mount, error));
    bool added = hm_json_add_xyz_rpy(json, "mount", &mount);
    cJSON *residuals = hm_json_add_array(json, "residuals");
    for (size_t i = 0; i < pairs->count && added; i++) {
        double mapped[3];
        hm_pose_apply(&mount, pairs->items[i].at, mapped);
        const double residual = hm_distance(mapped, pairs->items[i].at + 3);
        squares += residual * residual;
        added = hm_json_add_number(residuals, NULL, hm_round_to_millionths(residual));
    }
    return added && hm_json_add_number(json, "residual", hm_round_to_millionths(sqrt(squares / (double)pairs->count)))
               ? HM_OK
               : hm_fail_memory(error);
}

static hm_status run(hm_call *call, hm_error *error) {
    hm_pairs pairs = {0};
    hm_status status = hm_pairs_read(call->operands[0], &pairs, error);
    if (status == HM_OK) {
        status = answer(&pairs, call->answer, error);
        status = hm_placed(status, error, "%s", call->operands[0]);
    }
    hm_array_free(&pairs);
    return status;
}

const hm_command hm_calibrate_command = {
    "calibrate", HM_FOR_CALIBRATE, "PAIRS", 1, 1, "Find a sensor's mount from pairs of points", "pairs.csv", NULL,
    run,         hm_print_members};
