// Splits clutter into parts, and gives each surfel its shift and normal.
#include "host/analysis/grasp/clutter.h"

#include "host/core/spatial/cell_grid.h"

enum { FEWEST_SURFELS = 30 };

// Normals come from a ball of this radius, and parts are this far apart, unless the points are sparser.
static const double least_reach = 0.008;

typedef struct splitter {
    hm_clutter *clutter;
    HM_ARRAY(hm_ball) balls;
    hm_cells cells;
    HM_ARRAY(uint32_t) order, flood;
} splitter;

void hm_clutter_free(hm_clutter *clutter) {
    hm_array_free(&clutter->surfels);
    hm_array_free(&clutter->parts);
}

static hm_status measure(hm_context *context, splitter *job, double radius, bool wants_normals, hm_error *error) {
    const hm_clutter *clutter = job->clutter;
    return hm_array_resize(&job->balls, clutter->surfels.count)
               ? hm_measure_balls(context, clutter->surfels.items->at, sizeof(hm_shape_surfel), clutter->surfels.count,
                                  radius, wants_normals, job->balls.items, error)
               : hm_fail_memory(error);
}

static size_t cell_of(const splitter *job, size_t index) {
    const double *at = job->clutter->surfels.items[index].at;
    return hm_cells_index(&job->cells, hm_cells_along(&job->cells, 0, at[0]), hm_cells_along(&job->cells, 1, at[1]),
                          hm_cells_along(&job->cells, 2, at[2]));
}

static bool sort_into_cells(splitter *job, double reach) {
    const size_t count = job->clutter->surfels.count;
    hm_box bounds = hm_box_empty();
    for (size_t i = 0; i < count; i++) {
        hm_box_add(&bounds, job->clutter->surfels.items[i].at);
    }
    if (!hm_cells_lay(&job->cells, &bounds, reach) || !hm_array_resize(&job->order, count) ||
        !hm_array_resize(&job->flood, count)) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        job->cells.starts.items[cell_of(job, i)]++;
    }
    hm_cells_sum(&job->cells);
    for (size_t i = 0; i < count; i++) {
        job->order.items[--job->cells.starts.items[cell_of(job, i)]] = (uint32_t)i;
    }
    return true;
}

// Labels all that hangs together with the seed.
static void flood(splitter *job, size_t seed, double reach) {
    hm_shape_surfel *all = job->clutter->surfels.items;
    job->flood.items[0] = (uint32_t)seed;
    all[seed].label = (int64_t)seed;
    for (size_t done = 0, found = 1; done < found; done++) {
        const double *at = all[job->flood.items[done]].at;
        const hm_box near = {{at[0] - reach, at[1] - reach, at[2] - reach},
                             {at[0] + reach, at[1] + reach, at[2] + reach}};
        for (hm_stacks stacks = hm_stacks_in(&job->cells, &near); hm_stacks_next(&job->cells, &stacks);) {
            for (size_t i = job->cells.starts.items[stacks.first]; i < job->cells.starts.items[stacks.end]; i++) {
                hm_shape_surfel *other = &all[job->order.items[i]];
                if (other->label < 0 && hm_distance(other->at, at) <= reach) {
                    other->label = (int64_t)seed;
                    job->flood.items[found++] = job->order.items[i];
                }
            }
        }
    }
}

static int by_label(const void *a, const void *b) {
    const hm_shape_surfel *p = a, *q = b;
    return p->label != q->label ? HM_ORDER(p->label, q->label)
                                : memcmp((const char *)p->at, (const char *)q->at, sizeof p->at);
}

static hm_part part_from(const hm_clutter *clutter, size_t first) {
    const hm_shape_surfel *all = clutter->surfels.items + first;
    hm_part part = {.first = first, .bounds = hm_box_empty()};
    for (; first + part.count < clutter->surfels.count && all[part.count].label == all->label; part.count++) {
        hm_box_add(&part.bounds, all[part.count].at);
        for (int axis = 0; axis < 3; axis++) {
            part.centroid[axis] += (all[part.count].at[axis] - part.centroid[axis]) / (double)(part.count + 1);
        }
    }
    for (size_t i = 0; i < part.count; i++) {
        part.radius += pow(hm_distance(all[i].at, part.centroid), 2) / (double)part.count;
    }
    part.radius = sqrt(part.radius);
    return part;
}

static bool split(splitter *job, double reach) {
    hm_clutter *clutter = job->clutter;
    bool fits = sort_into_cells(job, reach);
    for (size_t i = 0; i < clutter->surfels.count && fits; i++) {
        if (clutter->surfels.items[i].label < 0) {
            flood(job, i, reach);
        }
    }
    hm_array_sort(&clutter->surfels, by_label);
    for (size_t first = 0; first < clutter->surfels.count && fits;) {
        const hm_part part = part_from(clutter, first);
        const bool counts =
            part.count >= FEWEST_SURFELS && (!clutter->has_box || hm_boxes_meet(&clutter->box, &part.bounds, 0));
        for (; first < part.first + part.count; first++) {
            clutter->surfels.items[first].label = counts ? (int64_t)clutter->parts.count : -1;
        }
        fits = !counts || hm_array_push(&clutter->parts, part);
    }
    return fits;
}

// A normal points to the camera, or without one away from the middle of its part.
static void adopt_normals(const splitter *job) {
    const hm_clutter *clutter = job->clutter;
    for (size_t i = 0; i < clutter->surfels.count; i++) {
        hm_shape_surfel *surfel = &clutter->surfels.items[i];
        if (surfel->has_normal || surfel->label < 0) {
            continue;
        }
        if (hm_dot(surfel->normal, surfel->normal) == 0) {
            hm_subtract(surfel->at, clutter->parts.items[surfel->label].centroid, surfel->normal);
        }
        const double sign = copysign(1, hm_dot(surfel->normal, job->balls.items[i].normal));
        for (int axis = 0; axis < 3; axis++) {
            surfel->normal[axis] = sign * job->balls.items[i].normal[axis];
        }
        surfel->has_normal = hm_normalise(surfel->normal);
    }
}

static hm_status prepare(hm_context *context, splitter *job, double radius, hm_error *error) {
    hm_clutter *clutter = job->clutter;
    const double probe = 3 * least_reach;
    HM_TRY(measure(context, job, probe, false, error));
    double neighbours = 0;
    for (size_t i = 0; i < job->balls.count; i++) {
        neighbours += job->balls.items[i].count / (double)job->balls.count;
    }
    clutter->spacing = probe * sqrt(HM_PI / neighbours);
    const double reach = fmax(least_reach, 2.5 * clutter->spacing);
    HM_TRY(split(job, reach) ? HM_OK : hm_fail_memory(error));
    HM_TRY(measure(context, job, reach, true, error));
    adopt_normals(job);
    HM_TRY(measure(context, job, radius, false, error));
    for (size_t i = 0; i < job->balls.count; i++) {
        memcpy(clutter->surfels.items[i].shift, job->balls.items[i].shift, sizeof job->balls.items[i].shift);
    }
    return HM_OK;
}

hm_status hm_clutter_prepare(hm_context *context, hm_clutter *clutter, bool has_support, double radius,
                             hm_error *error) {
    if (clutter->surfels.count == 0) {
        return hm_fail_input(error, "there are no points%s", clutter->has_box ? " in or near the box" : "");
    }
    hm_clutter_thin(clutter);
    if (has_support) {
        hm_clutter_remove_support(clutter);
    }
    splitter job = {.clutter = clutter};
    const hm_status status = clutter->surfels.count > 0 ? prepare(context, &job, radius, error) : HM_OK;
    hm_array_free(&job.balls);
    hm_array_free(&job.cells.starts);
    hm_array_free(&job.order);
    hm_array_free(&job.flood);
    return status;
}
