// The distance from each point of the model to the nearest scan point. Short ones are measured as the scans stream by,
// with all their points; the rest afterwards, with those that were kept.
#include "host/analysis/inspect/steps.h"

enum { MOST_GAUGES = 2000000 };

static const double exact_reach = 0.03;

// Counts, and then places, each gauge in the cells that come within the exact reach of it.
static void spread(hm_inspection *job, bool places) {
    hm_cells *cells = &job->gauge_cells;
    for (uint32_t i = 0; i < job->gauges.count; i++) {
        const float *at = job->gauges.items[i].at;
        const hm_box box = {{at[0] - exact_reach, at[1] - exact_reach, at[2] - exact_reach},
                            {at[0] + exact_reach, at[1] + exact_reach, at[2] + exact_reach}};
        for (hm_stacks stacks = hm_stacks_in(cells, &box); hm_stacks_next(cells, &stacks);) {
            for (size_t cell = stacks.first; cell < stacks.end; cell++) {
                if (places) {
                    job->near_gauges.items[--cells->starts.items[cell]] = i;
                } else {
                    cells->starts.items[cell]++;
                }
            }
        }
    }
}

bool hm_place_gauges(hm_inspection *job) {
    double all = 0;
    for (size_t i = 0; i < job->objects.count; i++) {
        all += job->objects.items[i].is_shell ? 0 : (double)hm_shape_of(job, i)->samples.count;
    }
    bool fits = hm_cells_lay(&job->gauge_cells, &job->cells.bounds, 0.12);
    for (size_t i = 0; i < job->objects.count; i++) {
        const hm_prepared_shape *shape = hm_shape_of(job, i);
        const double count = fmin((double)shape->samples.count, 400 * shape->area) * fmin(MOST_GAUGES / all, 1);
        for (size_t j = 0; !job->objects.items[i].is_shell && (double)j < count && fits; j++) {
            double at[3];
            hm_pose_apply(&job->objects.items[i].design, shape->samples.items[j].at, at);
            fits = hm_array_push(&job->gauges,
                                 ((hm_distance_sample){{(float)at[0], (float)at[1], (float)at[2]}, INFINITY}));
        }
    }
    if (fits) {
        spread(job, false);
        hm_cells_sum(&job->gauge_cells);
        fits = hm_array_resize(&job->near_gauges, job->gauge_cells.starts.items[job->gauge_cells.starts.count - 1]);
    }
    if (fits) {
        spread(job, true);
    }
    return fits;
}

// Until they are settled, the distances are squares.
void hm_gauge_point(hm_inspection *job, const float point[3]) {
    const uint32_t *run = &job->gauge_cells.starts.items[hm_cells_at(&job->gauge_cells, point)];
    for (uint32_t i = run[0]; i < run[1]; i++) {
        hm_distance_sample *gauge = &job->gauges.items[job->near_gauges.items[i]];
        const float way[3] = {gauge->at[0] - point[0], gauge->at[1] - point[1], gauge->at[2] - point[2]};
        gauge->distance = hm_minf(gauge->distance, hm_dotf(way, way));
    }
}

static void settle(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_inspection *job = user;
    for (hm_distance_sample *gauge = job->gauges.items + begin; gauge < job->gauges.items + end; gauge++) {
        const double distance = fmin(sqrtf(gauge->distance), HM_DENSITY_REACH),
                     at[3] = {gauge->at[0], gauge->at[1], gauge->at[2]};
        gauge->distance = (float)(distance <= exact_reach ? distance : hm_gap_to_points(job, at, distance));
    }
}

void hm_settle_gauges(hm_inspection *job) {
    hm_parallel_for(job->context->pool, job->gauges.count, 1024, settle, job);
}
