// Merges maps, forgets regions of the result, and writes it.
#include "host/pipeline/convert/convert_maps.h"

#include <assert.h>

#include "host/core/map/answers.h"

static hm_status merge_file(hm_context *context, const char *path, const hm_exchange_options *exchange, hm_map *map,
                            hm_error *error) {
    hm_map *other = NULL;
    hm_status status = hm_map_open(context, path, exchange, &other, error);
    if (status == HM_OK) {
        status = hm_map_merge(context, map, other, error);
        status = hm_placed(status, error, "%s", path);
    }
    hm_map_destroy(other);
    return status;
}

static hm_status merge_and_write(hm_context *context, const hm_convert_maps_options *options, hm_map *map,
                                 hm_error *error) {
    hm_exchange_options exchange = options->exchange;
    exchange.resolution = map->resolution;
    for (size_t i = 1; i < options->path_count; i++) {
        HM_TRY(merge_file(context, options->paths[i], &exchange, map, error));
    }
    if (options->has_resolution && map->resolution != options->exchange.resolution) {
        hm_warn(&exchange.warnings, "%s keeps its resolution of %g m; `resolution` is for twins", options->paths[0],
                map->resolution);
    }

    for (size_t i = 0; i < options->forgotten_count; i++) {
        HM_TRY(hm_map_forget(context, map, &options->forgotten[i], error));
    }
    return hm_map_write(context, map, options->output, &exchange, error);
}

hm_status hm_convert_maps(hm_context *context, const hm_convert_maps_options *options, cJSON *answer, hm_error *error) {
    assert(options->path_count > 0);
    HM_TRY_ALLOC(hm_json_add_text(answer, "file", options->output), error);

    hm_map *map = NULL;
    hm_status status = hm_map_open(context, options->paths[0], &options->exchange, &map, error);
    if (status == HM_OK) {
        status = merge_and_write(context, options, map, error);
    }
    if (status == HM_OK) {
        status = hm_answer_status(context, map, answer, error);
    }
    hm_map_destroy(map);
    return status;
}
