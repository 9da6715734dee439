// A map's status as JSON.
#include "host/core/map/answers.h"

hm_status hm_answer_status(hm_context *context, hm_map *map, cJSON *answer, hm_error *error) {
    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(context, map, digest, error));

    const bool added = hm_json_add_number(answer, "resolution", map->resolution) &&
                       hm_json_add_number(answer, "scans", (double)map->history.scans) &&
                       hm_json_add_text(answer, "digest", digest) &&
                       hm_json_add_number(answer, "memory_bytes", (double)hm_map_bytes(map));
    HM_TRY_ALLOC(added, error);
    return HM_OK;
}
