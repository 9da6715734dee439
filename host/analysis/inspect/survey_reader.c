// Streams a survey's scans into an inspection.
#include "host/analysis/inspect/inspection.h"
#include "host/core/survey/feed.h"

// An inspection has no voxels, but the feed asks for a resolution to place a scan that has no origin.
static const double nominal_resolution = 0.1;

typedef struct survey_reader {
    hm_inspection *inspection;
    const hm_survey *survey;
    bool is_within_scan; // the feed's present scan has had points
    bool has_warned;
} survey_reader;

// The pose of a scan that has none in its file is final only from its first valid points on, so such a scan may have to
// be begun again.
static bool must_begin_scan(const survey_reader *reader, bool has_origin) {
    const hm_inspection *inspection = reader->inspection;
    if (!reader->is_within_scan) {
        return true;
    }
    if (has_origin != inspection->scans.items[inspection->scans.count - 1].has_origin) {
        return true;
    }
    return !has_origin && inspection->points.count == 0;
}

static hm_status take_feed_item(void *user, const hm_feed_item *item, hm_error *error) {
    survey_reader *reader = user;
    if (reader->survey->progress) {
        reader->survey->progress(item->progress);
    }
    if (item->event != HM_FEED_POINTS) {
        reader->is_within_scan = false;
        return HM_OK;
    }

    const hm_survey_scan *scan = &item->scan;
    const bool has_origin = scan->origin != HM_ORIGIN_NONE;
    if (must_begin_scan(reader, has_origin)) {
        HM_TRY_AT(hm_inspection_begin_scan(reader->inspection, &scan->hall_from_sensor, has_origin, error), error, "%s",
                  scan->path);
    }

    if (!reader->is_within_scan && scan->origin != HM_ORIGIN_KNOWN && !reader->has_warned) {
        reader->has_warned = true;
        hm_warn(&reader->survey->options.warnings, "%s: %s; give poses with `poses`", scan->path,
                has_origin ? "no pose, so the sensor is assumed at the origin"
                           : "no scanner origin, so nothing can be shown missing");
    }

    reader->is_within_scan = true;
    return hm_inspection_add_points(reader->inspection, &item->points, error);
}

hm_status hm_inspection_add_survey(hm_inspection *inspection, const hm_survey *survey, hm_error *error) {
    survey_reader reader = {.inspection = inspection, .survey = survey};
    const hm_feed feed = {.survey = survey,
                          .resolution = nominal_resolution,
                          .sensor_range = inspection->sensor.max_range,
                          .ranks = 1,
                          .reads_ahead = hm_pool_threads(inspection->context->pool) > 1,
                          .take = take_feed_item,
                          .user = &reader};
    const hm_status status = hm_feed_run(&feed, error);

    if (survey->progress) {
        survey->progress(1);
    }
    return status;
}
