// A map's status, and how positions are written.
#include "host/map/answers.h"

hm_status hm_answer_status(hm_context *context, hm_map *map, cJSON *answer, hm_error *error) {
    char digest[HM_DIGEST_SIZE];
    HM_TRY(hm_map_digest(context, map, digest, error));
    const bool added = hm_json_add_number(answer, "resolution", map->resolution) &&
                       hm_json_add_number(answer, "scans", (double)map->history.scans) &&
                       hm_json_add_text(answer, "digest", digest) &&
                       hm_json_add_number(answer, "memory_bytes", (double)hm_map_bytes(map));
    return added ? HM_OK : hm_fail_memory(error);
}

double hm_round_to_millionths(double value) {
    return fabs(value) < 1e9 ? round(value * 1e6) / 1e6 + 0.0 : value; // adding zero turns -0 into 0
}

bool hm_json_add_point(cJSON *parent, const char *name, const double point[3]) {
    const double rounded[3] = {hm_round_to_millionths(point[0]), hm_round_to_millionths(point[1]),
                               hm_round_to_millionths(point[2])};
    return hm_json_add_numbers(parent, name, rounded, 3);
}

bool hm_json_add_bounds(cJSON *parent, const hm_box *box) {
    return hm_json_add_point(parent, "min", box->min) && hm_json_add_point(parent, "max", box->max);
}
