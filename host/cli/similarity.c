// hallmap similarity
#include "host/analysis/plan/similarity.h"

#include "host/cli/command.h"
#include "host/cli/print.h"

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY(hm_open_operand(call, 1, &call->map, error));
    HM_TRY(hm_open_operand(call, 0, &call->model, error));
    return hm_answer_similarity(call->context, call->model, call->map, call->answer, error);
}

const hm_command hm_similarity_command = {"similarity",
                                          HM_FOR_SIMILARITY,
                                          "TRUTH MAP",
                                          2,
                                          2,
                                          "Score a map against the ground truth",
                                          "layout.csv survey.h5",
                                          NULL,
                                          run,
                                          hm_print_members};
