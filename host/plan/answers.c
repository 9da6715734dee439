// The fields of a station.
#include "host/plan/answers.h"

#include "host/map/answers.h"

hm_status hm_answer_next(hm_context *context, const hm_map *map, const hm_next_options *options, cJSON *answer,
                         hm_error *error) {
    hm_stations *stations = NULL;
    HM_TRY(hm_next(context, map, options, &stations, error));
    cJSON *list = hm_json_add_array(answer, "stations");
    bool added = list != NULL;
    for (size_t i = 0; i < hm_stations_count(stations) && added; i++) {
        const hm_station *station = hm_stations_at(stations, i);
        cJSON *json = hm_json_add_object(list, NULL);
        added = hm_json_add_point(json, "position", station->position) &&
                hm_json_add_number(json, "gain", (double)station->gain) &&
                hm_json_add_number(json, "travel", hm_round_to_millionths(station->travel));
    }
    hm_stations_destroy(stations);
    return added ? HM_OK : hm_fail_memory(error);
}
