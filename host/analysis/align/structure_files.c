// Reads clouds, maps and twins as structures.
#include "host/analysis/align/structure_files.h"

#include "formats/twins/file_kind.h"
#include "host/core/exchange/exchange.h"
#include "host/core/survey/feed.h"
#include "kernels/point.h"

// A registration has no voxels, but the readers ask for a resolution, as to place a scan that has no origin.
static const double nominal_resolution = 0.1;

// A scan is thinned to at most so many points. They still fill the surfels of a cloud of a whole hall.
enum { MOST_HELD_POINTS = 1 << 22 };

typedef struct survey_reader {
    hm_structure *structure;
    const hm_sensor *sensor;
    hm_coordinates held; // every `stride`th point of the present scan
    size_t stride, next; // `next` is the index, in the next batch, of the next point to hold
} survey_reader;

// Keeps every third point. An odd stride does not keep meeting the same beams of a lidar.
static void thin_held_points(survey_reader *reader) {
    const size_t count = reader->held.count / 9;
    for (size_t i = 1; i < count; i++) {
        memcpy(&reader->held.items[3 * i], &reader->held.items[9 * i], sizeof(float[3]));
    }
    reader->held.count = 3 * count;
    reader->stride *= 3;
}

static hm_status hold_points(survey_reader *reader, const hm_points *points, hm_error *error) {
    if (reader->held.count / 3 > MOST_HELD_POINTS) {
        thin_held_points(reader);
    }
    HM_TRY_ALLOC(hm_array_reserve(&reader->held, reader->held.count + 3 * (points->count / reader->stride + 1)), error);

    for (; reader->next < points->count; reader->next += reader->stride) {
        for (int axis = 0; axis < 3; axis++) {
            reader->held.items[reader->held.count++] = hm_point_coordinate(points, reader->next, axis);
        }
    }
    reader->next -= points->count;
    return HM_OK;
}

static hm_status take_feed_item(void *user, const hm_feed_item *item, hm_error *error) {
    survey_reader *reader = user;
    if (item->event == HM_FEED_BEGIN) {
        reader->held.count = 0;
        reader->stride = 1;
        reader->next = 0;
    }
    if (item->event == HM_FEED_POINTS) {
        return hold_points(reader, &item->points, error);
    }
    if (item->event != HM_FEED_END || reader->held.count == 0) {
        return HM_OK;
    }

    const hm_points points = hm_packed_points(reader->held.items, reader->held.count / 3);
    if (item->scan.origin == HM_ORIGIN_NONE) {
        return hm_structure_add_cloud(reader->structure, &points, &item->scan.hall_from_sensor, error);
    }
    return hm_structure_add_scan(reader->structure, &points, &item->scan.hall_from_sensor, reader->sensor, error);
}

hm_status hm_structure_from_scans(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                  hm_structure *structure, hm_error *error) {
    survey_reader reader = {.structure = structure, .sensor = sensor};
    const hm_feed feed = {.survey = survey,
                          .resolution = nominal_resolution,
                          .sensor_range = sensor ? sensor->max_range : hm_default_sensor().max_range,
                          .ranks = 1,
                          .reads_ahead = hm_pool_threads(context->pool) > 1,
                          .take = take_feed_item,
                          .user = &reader};
    const hm_status status = hm_feed_run(&feed, error);
    hm_array_free(&reader.held);
    HM_TRY(status);
    return hm_structure_finish(structure, context->pool, error);
}

hm_status hm_structure_from_survey(hm_context *context, const hm_survey *survey, const hm_sensor *sensor,
                                   hm_structure *structure, hm_error *error) {
    HM_TRY(hm_structure_from_scans(context, survey, sensor, structure, error));
    if (structure->surfels.rows.count == 0) {
        return hm_fail_input(error, "%s: no point is usable", survey->paths[0]);
    }
    return HM_OK;
}

static hm_status open_twin(const hm_survey *survey, hm_structure *structure, hm_error *error) {
    hm_twin twin = {0};
    hm_status status = hm_twin_read(survey->paths[0], &survey->options.warnings, &twin, error);
    if (status == HM_OK) {
        status = hm_structure_from_twin(&twin, structure, error);
    }
    hm_twin_free(&twin);
    return status;
}

hm_status hm_target_open(hm_context *context, const hm_survey *survey, const hm_sensor *sensor, hm_target *target,
                         hm_error *error) {
    hm_file_kind kind = HM_FILE_CLOUD;
    HM_TRY(hm_file_kind_of(survey->paths[0], HM_PLY_BY_FACES, &kind, error));
    if (hm_is_twin(kind)) {
        return open_twin(survey, &target->structure, error);
    }
    if (kind == HM_FILE_CLOUD) {
        return hm_structure_from_survey(context, survey, sensor, &target->structure, error);
    }

    const hm_exchange_options options = hm_default_exchange_options(nominal_resolution, survey->options.warnings);
    HM_TRY(hm_map_open(context, survey->paths[0], &options, &target->map, error));
    return hm_structure_from_map(context->pool, target->map, &target->structure, error);
}

void hm_target_free(hm_target *target) {
    hm_structure_free(&target->structure);
    hm_map_destroy(target->map);
}
