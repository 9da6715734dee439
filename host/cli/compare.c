// hallmap compare
#include "host/change/answers.h"
#include "host/cli/command.h"
#include "host/cli/print.h"

static bool share_space(const hm_map *model, const hm_map *map) {
    const hm_tree tree = hm_grid_tree(&model->grid);
    bool shared = false;
    for (size_t node = 0; node < map->grid.keys.count && !shared; node++) {
        shared = hm_tree_node(&tree, map->grid.keys.items[node]) != HM_NO_NODE;
    }
    return shared;
}

static hm_status run(hm_call *call, hm_error *error) {
    HM_TRY(hm_open_operand(call, 1, &call->map, error));
    HM_TRY(hm_open_operand(call, 0, &call->model, error));
    const hm_compare_options options = hm_compare_options_from(call->settings);
    HM_TRY(hm_answer_compare(call->context, call->model, call->map, &options, call->answer, error));
    if (!share_space(call->model, call->map)) {
        hm_print_note("warning", "the model and the map have no space in common; are they in the same coordinates?");
    }
    return HM_OK;
}

const hm_command hm_compare_command = {"compare",
                                       HM_FOR_COMPARE,
                                       "MODEL MAP",
                                       2,
                                       2,
                                       "List where a map has more or less than a model",
                                       "yesterday.h5 today.h5",
                                       NULL,
                                       run,
                                       hm_print_clusters};
