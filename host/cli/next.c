// hallmap next
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "host/plan/answers.h"

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY(hm_open_operand(call, 0, &call->map, error));
    const hm_next_options options = hm_next_options_from(call);
    return hm_answer_next(call->context, call->map, &options, call->answer, error);
}

const hm_command hm_next_command = {"next",
                                    HM_FOR_NEXT,
                                    "MAP",
                                    1,
                                    1,
                                    "Offer the next scan positions",
                                    "hall.h5 --from 12,5.5,1.0 --sensor blk360",
                                    NULL,
                                    run,
                                    hm_print_stations};
