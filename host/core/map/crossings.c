// Cuts sampled rays into spans, within a budget of voxels. The reasons for the numbers are in docs/methods.md.
#include "host/core/map/crossings.h"

// A ray is no evidence for this many voxels before its end, beyond its noise: a surface may fill a part of each.
static const float end_margin = 2;
// The cube's margins hide the voxels next to a surface. A ray that meets it at 10 degrees spends this many near it.
static const float tail_length = 32;
// The voxels that a scan of HM_WHOLE_SAMPLE_RAYS may walk at the reference resolution. A denser scan proves more by its
// cube and gets less, and so does a coarser map.
static const double usual_budget = 4e6, reference_resolution = 0.05, least_budget = 2e5, most_budget = 8e6;
// A scan that needs less than this share of its rays walks them only up to this height over the sensor, where things
// stand. A few rays through each brick of the air above would cost more than all the rest of the scan.
static const double dense_share = 0.25, standing_height = 2.5;
// The tangent of the steepest ray of a level scan: 3 degrees.
static const float level_slope = 0.0524F;

// Spans are cut in at most this many parts, each of whole runs of rays.
enum { RAYS_AT_ONCE = 256, MOST_PARTS = 16 };

typedef struct span_rule {
    float proof_range;  // up to which the cube gives proof
    float tail_length;  // of the end of each ray that is walked within that range too
    float height;       // over the sensor, at which a span is cut
    float overshoot[3]; // as in hm_clearing_rule
} span_rule;

static float length_of(const float ray[3]) {
    return sqrtf(ray[0] * ray[0] + ray[1] * ray[1] + ray[2] * ray[2]);
}

// Gives the distances between which a ray of this length is walked. The second may be the lesser.
static void find_stretch(const span_rule *rule, float length, float *from, float *to) {
    *to = length - end_margin - rule->overshoot[0] - (rule->overshoot[1] + rule->overshoot[2] * length) * length;
    *from = hm_maxf(hm_minf(rule->proof_range, *to - rule->tail_length), 0);
}

// The number of voxels that a scan may walk.
static double budget_for(uint64_t scan_rays, double resolution) {
    const double fineness = reference_resolution / resolution;
    return fmin(fmax(usual_budget * hm_ray_sample_share(scan_rays) * fineness * fineness, least_budget), most_budget);
}

// The rank up to which the rays' stretches add up to about the budget.
static uint32_t last_affordable_rank(const hm_ray_sample *sample, const span_rule *rule, double budget) {
    int64_t voxels = 0;
    for (size_t i = 0; i < sample->rays.count; i++) {
        float from = 0, to = 0;
        find_stretch(rule, length_of(sample->rays.items[i].end), &from, &to);
        voxels += (int)hm_maxf(to - from, 0);
    }
    return hm_ray_sample_rank_for(sample, (double)sample->rays.count * budget / fmax((double)voxels, 1));
}

// Without tails, rays are walked only beyond the range of the cube's proof, and few halls are that long.
static bool has_stretches(const hm_ray_sample *sample, const span_rule *rule) {
    if (rule->tail_length > 0) {
        return true;
    }

    for (size_t i = 0; i < sample->rays.count; i++) {
        if (length_of(sample->rays.items[i].end) > rule->proof_range) {
            return true;
        }
    }
    return false;
}

// Writes the spans of those rays that have one, and returns their number. There must be room for one for each ray.
static size_t write_spans(const hm_scan_frame *shared_frame, const span_rule *shared_rule, const hm_sampled_ray *rays,
                          size_t count, hm_ray_span *spans) {
    // Working out all of them into separate arrays lets the loop become vector code.
    const hm_scan_frame frame = *shared_frame;
    const span_rule rule = *shared_rule;
    int32_t at[3][RAYS_AT_ONCE], step[3][RAYS_AT_ONCE], slices[RAYS_AT_ONCE];
    for (size_t i = 0; i < count; i++) {
        const float length = length_of(rays[i].end);
        float from = 0, to = 0;
        find_stretch(&rule, length, &from, &to);
        const float cut_at_height = length * rule.height / hm_maxf(rays[i].end[2], rule.height);
        to = hm_minf(to, cut_at_height);

        const hm_ray_span span = hm_span_of_ray(&frame, rays[i].end, from / length, hm_maxf(to, from) / length);
        slices[i] = span.slices;
        HM_UNROLL
        for (int axis = 0; axis < 3; axis++) {
            at[axis][i] = span.at[axis];
            step[axis][i] = span.step[axis];
        }
    }

    // A span without slices is overwritten by the next, which spares a branch.
    size_t added = 0;
    for (size_t i = 0; i < count; i++) {
        spans[added] = (hm_ray_span){{at[0][i], at[1][i], at[2][i]}, {step[0][i], step[1][i], step[2][i]}, slices[i]};
        added += slices[i] > 0;
    }
    return added;
}

// Each part of the sample writes its spans from the index of its first ray on.
typedef struct span_parts {
    const hm_ray_sample *sample;
    const hm_scan_frame *frame;
    const span_rule *rule;
    uint32_t last_rank;
    size_t rays_per_part;
    hm_ray_span *spans;
    size_t counts[MOST_PARTS];
} span_parts;

static void write_part(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    span_parts *parts = user;
    size_t written = 0;
    for (size_t first = begin; first < end; first += RAYS_AT_ONCE) {
        const size_t count = end - first < RAYS_AT_ONCE ? end - first : RAYS_AT_ONCE;
        hm_sampled_ray chosen[RAYS_AT_ONCE];
        const size_t chosen_count =
            hm_rays_up_to_rank(parts->sample->rays.items + first, count, parts->last_rank, chosen);
        written += write_spans(parts->frame, parts->rule, chosen, chosen_count, parts->spans + begin + written);
    }
    parts->counts[begin / parts->rays_per_part] = written;
}

hm_status hm_choose_crossings(hm_pool *pool, const hm_ray_sample *sample, const hm_scan_frame *frame,
                              uint64_t scan_rays, const hm_sensor *sensor, const hm_clearing_rule *rule,
                              double resolution, hm_ray_spans *spans, hm_error *error) {
    HM_TRY_ALLOC(hm_array_reserve(spans, sample->rays.count), error);

    // A tripod's poses are so good that its cube has hardly any margins.
    span_rule stretches = {
        .proof_range = sqrtf((float)rule->squared_ranges[0]),
        .tail_length = sensor->kind == HM_SENSOR_TRIPOD ? 0 : tail_length,
        .height = hm_ray_sample_share(scan_rays) < dense_share ? (float)(standing_height / resolution) : HM_MAX_REACH};
    memcpy(stretches.overshoot, rule->overshoot, sizeof stretches.overshoot);

    spans->count = 0;
    if (!has_stretches(sample, &stretches)) {
        return HM_OK;
    }

    span_parts parts = {.sample = sample,
                        .frame = frame,
                        .rule = &stretches,
                        .last_rank = last_affordable_rank(sample, &stretches, budget_for(scan_rays, resolution)),
                        .rays_per_part = (sample->rays.count / MOST_PARTS / RAYS_AT_ONCE + 1) * RAYS_AT_ONCE,
                        .spans = spans->items};
    hm_parallel_for(pool, sample->rays.count, parts.rays_per_part, write_part, &parts);

    // Closes the gaps between the parts.
    for (size_t part = 0; part < MOST_PARTS; part++) {
        if (parts.counts[part] > 0) {
            memmove(spans->items + spans->count, spans->items + part * parts.rays_per_part,
                    parts.counts[part] * sizeof *spans->items);
            spans->count += parts.counts[part];
        }
    }
    return HM_OK;
}

bool hm_is_level_scan(const hm_ray_sample *sample) {
    for (size_t i = 0; i < sample->rays.count; i++) {
        const float *ray = sample->rays.items[i].end;
        if (fabsf(ray[2]) > level_slope * length_of(ray)) {
            return false;
        }
    }
    return true;
}
