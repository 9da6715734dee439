// Decides which points are which object's. Each object is fitted from its own place and from a few leads; the rays
// judge the results; and the best explanations take their points first, so that like objects in a row get one each.
#include "host/analysis/inspect/steps.h"

enum {
    FIT_POINTS = 400,
    SHELL_POINTS = 20000,
    JUDGED_SAMPLES = 256,
    FEWEST_POINTS = 12,
    FEWEST_PASSES = 3,
    HEADINGS = 24,
    MOST_REPEATS = 20
};

static const double beyond_doubt = 0.98, most_shared = 0.3;

typedef struct hypothesis {
    size_t object, fit;
    hm_pose pose;
    hm_ray_tally evidence;
    double points; // for which the fit's own stand
    double merit;
    bool is_led;
} hypothesis;

typedef struct matcher {
    hm_inspection *job;
    HM_ARRAY(hypothesis) list;
    hm_fits fits;
    hm_selection selection;
    HM_ARRAY(float) distances;
    size_t accepted;
} matcher;

// An object's lowest part is left out, as the floor beside it would pass for its sides.
static bool propose(matcher *own, size_t object, const hm_pose *pose, bool is_led) {
    const hm_inspection *job = own->job;
    const hm_box tight = hm_bounds_at(job, object, pose, 0);
    const bool is_shell = job->objects.items[object].is_shell;
    hm_box box = hm_bounds_at(job, object, pose, 0.1 + 0.02 * hm_distance(tight.min, tight.max));
    box.min[2] = !is_shell && tight.max[2] > tight.min[2] + 3 * job->skin ? tight.min[2] + job->skin : box.min[2];
    hm_indices *indices = &own->selection.indices;
    const size_t first = indices->count;
    if (!hm_select(job, &box, HM_NOBODY, indices)) {
        return false;
    }
    const hypothesis guess = {object, own->fits.count, *pose, {0}, (double)(indices->count - first), 0, is_led};
    hm_select_some(indices, first, is_shell ? SHELL_POINTS : FIT_POINTS);
    return hm_array_push(&own->list, guess) &&
           hm_array_push(&own->fits, hm_fit_for(job, object, pose, indices, first, indices->count));
}

// Counts its points that fit, and of those the ones that lie on another object already.
static double count_inliers(const matcher *own, const hypothesis *guess, double *owned) {
    const hm_fit *fit = &own->fits.items[guess->fit];
    double inliers = 0;
    for (size_t i = fit->first; i < fit->first + fit->count; i++) {
        const bool fits = own->distances.items[i] < own->job->skin / 2;
        inliers += fits;
        *owned += fits && hm_is_owned(own->job, own->selection.indices.items[i]);
    }
    return inliers;
}

static double shift_of(const hm_inspection *job, const hypothesis *guess) {
    const hm_inspected *object = &job->objects.items[guess->object];
    double designed[3], found[3];
    hm_pose_apply(&object->design, object->reference, designed);
    hm_pose_apply(&guess->pose, object->reference, found);
    return hm_distance(designed, found);
}

static void judge(void *user, size_t index, size_t end, int worker) {
    (void)end, (void)worker;
    const matcher *own = user;
    hypothesis *guess = &own->list.items[index];
    const hm_fit *fit = &own->fits.items[guess->fit];
    if (fit->is_settled) {
        return;
    }
    const double inliers = count_inliers(own, guess, &(double){0});
    guess->pose = hm_pose_inverse(&fit->pose);
    if (inliers >= FEWEST_POINTS && shift_of(own->job, guess) < 1.5 * own->job->options.max_shift + 0.1) {
        guess->evidence = hm_ray_tally_for(own->job, guess->object, &guess->pose, JUDGED_SAMPLES);
        guess->merit = guess->points * inliers / fit->count * pow(hm_agreement(guess->evidence), 10) /
                       (1 + shift_of(own->job, guess) / own->job->options.max_shift) * (guess->is_led ? 0.95 : 1);
    }
}

// Fits and judges the hypotheses from `first` on.
static hm_status try_out(matcher *own, size_t first, hm_error *error) {
    hm_inspection *job = own->job;
    hm_fit *fits = own->fits.items + first;
    const size_t count = own->fits.count - first;
    HM_TRY(hm_array_resize(&own->distances, own->selection.indices.count) ? HM_OK : hm_fail_memory(error));
    HM_TRY(hm_selection_use(job, &own->selection, error));
    hm_stage_rule rule = {.slack = 2.5 * job->sensor.range_noise, .most_steps = 8, .weakest = 0.002};
    for (int stage = 0; stage < 3 && count > 0; stage++) {
        rule.scale = fmax(ldexp(0.06, -stage), job->skin / 2);
        rule.reach = 3 * rule.scale;
        HM_TRY(hm_icp_run(&job->icp, fits, count, &rule, error));
    }
    HM_TRY(count > 0 ? hm_icp_measure(&job->icp, fits, count, &rule, own->distances.items + fits->first, error)
                     : HM_OK);
    hm_parallel_for(job->context->pool, own->list.count, 1, judge, own);
    for (size_t i = 0; i < count; i++) {
        fits[i].is_settled = true;
    }
    return HM_OK;
}

static bool has_rays(const hm_inspection *job) {
    bool has = false;
    for (size_t i = 0; i < job->setups.count && !has; i++) {
        has = job->setups.items[i].rays != NULL;
    }
    return has;
}

// An object is looked for elsewhere only if rays went through its own place.
static bool add_leads(matcher *own, size_t index, int headings) {
    const hypothesis guess = own->list.items[index];
    const hm_inspected *object = &own->job->objects.items[guess.object];
    const bool is_settled =
        (guess.merit > 0 && hm_agreement(guess.evidence) >= beyond_doubt) || object->at_design.passed < FEWEST_PASSES;
    hm_lead leads[HM_MOST_LEADS];
    size_t count = 0;
    bool fits = object->is_shell || (is_settled && has_rays(own->job)) ||
                hm_find_leads(own->job, guess.object, headings, leads, &count);
    for (size_t i = 0; i < count && fits && leads[i].votes > 0.5 * leads[0].votes; i++) {
        fits = propose(own, guess.object, &leads[i].pose, true);
    }
    return fits;
}

static int order_by_merit(const void *a, const void *b) {
    const hypothesis *first = a, *second = b;
    return first->merit != second->merit ? HM_ORDER(second->merit, first->merit) : HM_ORDER(first->fit, second->fit);
}

static hm_status accept(matcher *own, double least_agreement, hm_error *error) {
    hm_array_sort(&own->list, order_by_merit);
    for (const hypothesis *guess = own->list.items; guess < hm_array_end(&own->list) && guess->merit > 0; guess++) {
        hm_inspected *object = &own->job->objects.items[guess->object];
        double owned = 0;
        const double inliers = count_inliers(own, guess, &owned);
        if (!object->is_found && owned <= most_shared * inliers && hm_agreement(guess->evidence) >= least_agreement) {
            own->accepted++;
            object->is_found = true;
            object->built = guess->pose;
            HM_TRY(hm_claim_points(own->job, guess->object, error));
        }
    }
    return HM_OK;
}

typedef struct round_rule {
    bool is_for_shell;
    int headings;
    double least_agreement;
} round_rule;

static hm_status match_round(matcher *own, const round_rule *rule, hm_error *error) {
    hm_inspection *job = own->job;
    bool fits = true;
    own->list.count = own->fits.count = own->selection.indices.count = 0;
    for (size_t i = 0; i < job->objects.count && fits; i++) {
        const hm_inspected *object = &job->objects.items[i];
        fits = object->is_found || object->is_shell != rule->is_for_shell || propose(own, i, &object->design, false);
    }
    HM_TRY(fits ? try_out(own, 0, error) : hm_fail_memory(error));
    const size_t count = own->list.count;
    for (size_t i = 0; i < count && fits; i++) {
        fits = add_leads(own, i, rule->headings);
    }
    HM_TRY(fits ? try_out(own, count, error) : hm_fail_memory(error));
    return accept(own, rule->least_agreement, error);
}

static void look_at_design(void *user, size_t index, size_t end, int worker) {
    (void)end, (void)worker;
    const hm_inspection *job = user;
    job->objects.items[index].at_design =
        hm_ray_tally_for(job, index, &job->objects.items[index].design, 2 * (size_t)JUDGED_SAMPLES);
}

// Later rounds have fewer points to choose from, so a row is settled from its ends inwards. The last round takes
// objects of which only a part is as designed.
hm_status hm_match_objects(hm_inspection *job, hm_error *error) {
    static const round_rule rounds[] = {
        {true, 0, 0}, {false, 1, 0.98}, {false, 1, 0.9}, {false, HEADINGS, 0.9}, {false, 1, 0.3}};
    matcher own = {.job = job};
    hm_status status = HM_OK;
    hm_parallel_for(job->context->pool, job->objects.count, 1, look_at_design, job);
    for (size_t i = 0, repeats = 0; i < HM_COUNT_OF(rounds) && status == HM_OK;) {
        own.accepted = 0;
        status = match_round(&own, &rounds[i], error);
        i += own.accepted == 0 || rounds[i].headings != 1 || ++repeats > MOST_REPEATS;
    }
    hm_array_free(&own.list);
    hm_array_free(&own.fits);
    hm_array_free(&own.distances);
    hm_selection_free(&own.selection);
    return status;
}
