// Passes a survey's points one by one, in hall coordinates, to a visitor.
#include "host/core/survey/survey.h"

typedef struct point_reader {
    const hm_survey *survey;
    hm_point_visitor *visit;
    void *user;
    uint64_t scans;
} point_reader;

static hm_status visit_scan_points(void *user, const hm_survey_scan *scan, hm_error *error) {
    point_reader *reader = user;
    reader->scans++;

    const hm_pose hall_from_points = hm_survey_hall_from_points(scan);
    hm_cloud_batch batch;
    do {
        HM_TRY(hm_cloud_read(scan->cloud, &batch, error));
        for (size_t i = 0; i < batch.count; i++) {
            double stored[3], point[3];
            hm_cloud_batch_point(&batch, i, stored);
            hm_pose_apply(&hall_from_points, stored, point);
            HM_TRY(reader->visit(reader->user, point, hm_is_valid_point(stored) && hm_is_finite(point), error));
        }

        if (reader->survey->progress) {
            reader->survey->progress(hm_survey_progress(reader->survey, scan));
        }
    } while (batch.count > 0);
    return HM_OK;
}

hm_status hm_survey_visit_points(const hm_survey *survey, hm_point_visitor *visit, void *user, uint64_t *scans,
                                 hm_error *error) {
    point_reader reader = {.survey = survey, .visit = visit, .user = user};
    const hm_survey_visitor visitor = {.scan = visit_scan_points, .user = &reader};
    const hm_status status = hm_survey_visit(survey, &visitor, error);

    if (survey->progress) {
        survey->progress(1);
    }
    *scans = reader.scans;
    return status;
}
