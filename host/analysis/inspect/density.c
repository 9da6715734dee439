// Measures the distance from samples of the twin to the nearest scan point. Short distances are measured as the scans
// stream by, with all their points, and the rest afterwards, with the points that were kept.
#include "host/analysis/inspect/steps.h"

enum {
    SAMPLES_PER_SQUARE_METRE = 400, // 5 cm apart
    MOST_SAMPLES = 2000000,
    SAMPLES_PER_TASK = 1024
};

// Distances up to this are measured with all the points.
static const double exact_reach = 0.03;
// It is four times the exact reach, so that a sample is listed in few cells and a cell lists few samples.
static const double cell_edge = 0.12;

// The factor by which all objects' samples are thinned, so that their number stays within the limit.
static double kept_share(const hm_inspection *inspection) {
    double total = 0;
    for (size_t i = 0; i < inspection->objects.count; i++) {
        if (!inspection->objects.items[i].is_shell) {
            total += (double)hm_shape_of(inspection, i)->density_samples.count;
        }
    }
    return fmin(MOST_SAMPLES / total, 1);
}

static hm_status add_object_samples(hm_inspection *inspection, size_t object, double share, hm_error *error) {
    const hm_prepared_shape *shape = hm_shape_of(inspection, object);
    const double count = fmin((double)shape->density_samples.count, SAMPLES_PER_SQUARE_METRE * shape->area) * share;
    for (size_t i = 0; (double)i < count; i++) {
        double at[3];
        hm_pose_apply(&inspection->objects.items[object].design, shape->density_samples.items[i].at, at);

        const hm_distance_sample sample = {{(float)at[0], (float)at[1], (float)at[2]}, INFINITY};
        HM_TRY_ALLOC(hm_array_push(&inspection->distance_samples, sample), error);
    }
    return HM_OK;
}

typedef enum sort_pass { COUNT_SAMPLES, LIST_SAMPLES } sort_pass;

// One pass of the counting sort that lists each sample in all the cells within the exact reach of it.
static void visit_cells_near_samples(hm_inspection *inspection, sort_pass pass) {
    const hm_cells *cells = &inspection->sample_cells;
    uint32_t *starts = cells->starts.items;
    for (uint32_t i = 0; i < inspection->distance_samples.count; i++) {
        const float *at = inspection->distance_samples.items[i].at;
        const hm_box near = hm_cube_around((const double[3]){at[0], at[1], at[2]}, exact_reach);

        for (hm_cell_columns columns = hm_cell_columns_in(cells, &near); hm_cell_columns_next(cells, &columns);) {
            for (size_t cell = columns.first; cell < columns.end; cell++) {
                if (pass == COUNT_SAMPLES) {
                    starts[cell]++;
                } else {
                    inspection->samples_by_cell.items[--starts[cell]] = i;
                }
            }
        }
    }
}

hm_status hm_density_begin(hm_inspection *inspection, hm_error *error) {
    const double share = kept_share(inspection);
    for (size_t i = 0; i < inspection->objects.count; i++) {
        if (!inspection->objects.items[i].is_shell) {
            HM_TRY(add_object_samples(inspection, i, share, error));
        }
    }

    hm_cells *cells = &inspection->sample_cells;
    HM_TRY_ALLOC(hm_cells_init(cells, &inspection->cells.bounds, cell_edge), error);
    visit_cells_near_samples(inspection, COUNT_SAMPLES);
    hm_cells_sum(cells);

    const uint32_t listed = cells->starts.items[cells->starts.count - 1];
    HM_TRY_ALLOC(hm_array_resize(&inspection->samples_by_cell, listed), error);
    visit_cells_near_samples(inspection, LIST_SAMPLES);
    return HM_OK;
}

void hm_density_add_point(hm_inspection *inspection, const float point[3]) {
    const uint32_t *run = &inspection->sample_cells.starts.items[hm_cells_at(&inspection->sample_cells, point)];
    for (uint32_t i = run[0]; i < run[1]; i++) {
        hm_distance_sample *sample = &inspection->distance_samples.items[inspection->samples_by_cell.items[i]];
        const float offset[3] = {sample->at[0] - point[0], sample->at[1] - point[1], sample->at[2] - point[2]};
        sample->distance = hm_minf(sample->distance, hm_dotf(offset, offset));
    }
}

static void finish_samples(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_inspection *inspection = user;
    for (size_t i = begin; i < end; i++) {
        hm_distance_sample *sample = &inspection->distance_samples.items[i];
        double distance = fmin(sqrtf(sample->distance), HM_DENSITY_REACH);
        if (distance > exact_reach) {
            const double at[3] = {sample->at[0], sample->at[1], sample->at[2]};
            distance = hm_distance_to_points(inspection, at, distance);
        }
        sample->distance = (float)distance;
    }
}

void hm_density_finish(hm_inspection *inspection) {
    hm_parallel_for(inspection->context->pool, inspection->distance_samples.count, SAMPLES_PER_TASK, finish_samples,
                    inspection);
}
