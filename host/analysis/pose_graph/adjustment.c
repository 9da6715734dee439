// Runs the stages of an adjustment, decides what holds the frame, and describes each scan.
#include "host/analysis/pose_graph/adjustment.h"

#include "host/analysis/pose_graph/placement.h"

// The given poses are as good as their sensors state if, with all registrations met, one in so many is an outlier at
// most, and the mean chi-square of the others is at most one and a half times the expected 6.
enum { POSES_PER_OUTLIER = 10, FEWEST_POSES_WITH_OUTLIER = 4 };
static const double most_mean_chi_square = 9;

// Of the registrations, one in so many may then be broken, and of those that close a loop or reach the map, one in so
// many.
enum { EDGES_PER_OUTLIER = 25, LOOPS_PER_OUTLIER = 4 };

// A registration that is this far from the given poses, at 20 deviations, says that one of them is wrong, and does not
// give way. One that is nearer, or a camera's, may be the one that is wrong.
static const double gross_chi_square = 400;

// A camera's registrations are good to a centimetre at best, so they cannot improve on a pose that is stated to be
// better.
static const double most_kept_position_error = 0.01;
// They also drift so fast that rough poses are the better guide. So a camera's stated errors get these factors in turn.
static const double camera_doubts[] = {1, 4, 16, 64};

// A sensor may state that its poses have no error at all.
static const double least_position_error = 1e-4, least_angle_error = 1e-5;

void hm_adjustment_free(hm_adjustment *adjustment) {
    hm_array_free(&adjustment->scans);
    hm_array_free(&adjustment->loops);
}

static bool is_in_main_part(const hm_linker *linker, size_t scan) {
    const uint32_t submap = linker->trajectory->nodes.items[scan].submap;
    return submap != HM_NO_INDEX && linker->trajectory->submaps.items[submap].part == linker->main_part;
}

static bool has_view(const hm_trajectory *trajectory, size_t scan, hm_view_kind view) {
    const uint32_t submap = trajectory->nodes.items[scan].submap;
    return submap != HM_NO_INDEX && trajectory->submaps.items[submap].view == view;
}

static bool is_placed(const hm_linker *linker, size_t scan) {
    const hm_trajectory *trajectory = linker->trajectory;
    const uint32_t submap = trajectory->nodes.items[scan].submap;
    return trajectory->adjustment->scans.items[scan].has_given_pose || is_in_main_part(linker, scan) ||
           (submap != HM_NO_INDEX && hm_submap_has_pose(trajectory, &trajectory->submaps.items[submap]));
}

// The first scan that has a given pose, or else the first that is placed, or else the very first.
static uint32_t frame_scan(const hm_linker *linker) {
    const hm_adjustment *adjustment = linker->trajectory->adjustment;
    for (uint32_t i = 0; i < adjustment->scans.count; i++) {
        if (adjustment->scans.items[i].has_given_pose) {
            return i;
        }
    }
    for (uint32_t i = 0; i < adjustment->scans.count; i++) {
        if (is_placed(linker, i)) {
            return i;
        }
    }
    return 0;
}

// Moves all poses as one body, so that a scan has its given pose.
static void move_to_given_pose(hm_trajectory *trajectory, uint32_t scan) {
    hm_pose *poses = trajectory->graph.poses.items;
    const hm_pose before = poses[scan], *given = &trajectory->adjustment->scans.items[scan].given;
    for (size_t i = 0; i < trajectory->graph.poses.count; i++) {
        const hm_pose relative = hm_pose_between(&before, &poses[i]);
        poses[i] = hm_pose_multiply(given, &relative);
    }
    poses[scan] = *given;
}

// Fills a graph of zeros, at the given poses, with the edges that hold and then with a prior on each given pose. Gives
// the index of the first prior. The stated errors are multiplied by the doubt. False where memory runs out.
static bool add_priors(const hm_linker *linker, double doubt, hm_pose_graph *trial, size_t *first_prior) {
    const hm_trajectory *trajectory = linker->trajectory;
    const hm_adjusted_scan *scans = trajectory->adjustment->scans.items;
    const hm_pose_graph *graph = &trajectory->graph;
    if (!hm_array_reserve(&trial->edges, graph->edges.count + graph->poses.count) ||
        !hm_array_resize(&trial->poses, graph->poses.count)) {
        return false;
    }
    for (size_t i = 0; i < graph->poses.count; i++) {
        trial->poses.items[i] = scans[i].has_given_pose ? scans[i].given : graph->poses.items[i];
    }

    for (size_t i = 0; i < graph->edges.count; i++) {
        hm_graph_edge edge = graph->edges.items[i];
        if (!has_view(trajectory, edge.to, HM_VIEW_NARROW) &&
            hm_pose_graph_chi_square(trial, &edge) > gross_chi_square) {
            edge.loss = HM_LOSS_SQUARED;
        }
        if (i != linker->gauge_edge && hm_pose_graph_agrees(graph, &edge)) {
            trial->edges.items[trial->edges.count++] = edge;
        }
    }

    *first_prior = trial->edges.count;
    for (uint32_t i = 0; i < graph->poses.count; i++) {
        const hm_scan_node *node = &trajectory->nodes.items[i];
        const hm_graph_edge prior = {
            .from = HM_FIXED_FRAME,
            .to = i,
            .loss = HM_LOSS_BOUNDED,
            .measured = scans[i].given,
            .information = hm_isotropic_information(doubt * fmax(node->position_error, least_position_error),
                                                    doubt * fmax(node->angle_error, least_angle_error))};
        if (scans[i].has_given_pose) {
            trial->edges.items[trial->edges.count++] = prior;
        }
    }
    return true;
}

// Whether nearly all registrations that hold in the graph also hold at the trial's poses, and most of its loops do.
static bool do_registrations_hold(const hm_linker *linker, const hm_pose_graph *trial, size_t first_prior) {
    size_t broken = 0;
    for (size_t i = 0; i < first_prior; i++) {
        broken += !hm_pose_graph_agrees(trial, &trial->edges.items[i]);
    }

    const hm_pose_graph *graph = &linker->trajectory->graph;
    size_t loops = 0, open_loops = 0;
    for (size_t i = 0; i < linker->links.count; i++) {
        const hm_link *link = &linker->links.items[i];
        const hm_graph_edge *edge = &graph->edges.items[link->edge];
        const bool is_far_reaching = link->target == HM_NO_INDEX || hm_is_loop(linker, link->source, link->target);
        if (is_far_reaching && hm_pose_graph_agrees(graph, edge)) {
            loops++;
            open_loops += !hm_pose_graph_agrees(trial, edge);
        }
    }
    return broken <= first_prior / EDGES_PER_OUTLIER && open_loops <= loops / LOOPS_PER_OUTLIER;
}

// Outliers must be lone ones. Several in a row are a drift.
static bool do_priors_hold(const hm_pose_graph *trial, size_t first_prior) {
    const size_t priors = trial->edges.count - first_prior;
    size_t outliers = 0;
    double sum = 0;
    bool follows_outlier = false;
    for (size_t i = first_prior; i < trial->edges.count; i++) {
        const bool is_outlier = !hm_pose_graph_agrees(trial, &trial->edges.items[i]);
        if (is_outlier && follows_outlier) {
            return false;
        }
        outliers += is_outlier;
        sum += is_outlier ? 0 : hm_pose_graph_chi_square(trial, &trial->edges.items[i]);
        follows_outlier = is_outlier;
    }

    const size_t most_outliers = priors < FEWEST_POSES_WITH_OUTLIER ? 0 : 1 + priors / POSES_PER_OUTLIER;
    return priors > 1 && outliers <= most_outliers && sum <= most_mean_chi_square * (double)(priors - outliers);
}

// Registrations are good from one scan to the next, but their errors add up along a survey, and those of the first scan
// turn all of it. Given poses that are as good as they claim are better at that, and are then weighed in.
static hm_status weigh_given_poses(hm_linker *linker, double doubt, hm_pose_graph *trial, bool *do_hold,
                                   hm_error *error) {
    hm_trajectory *trajectory = linker->trajectory;
    size_t first_prior = 0;
    HM_TRY_ALLOC(add_priors(linker, doubt, trial, &first_prior), error);
    HM_TRY(hm_pose_graph_solve(trial, error));

    *do_hold = do_registrations_hold(linker, trial, first_prior) && do_priors_hold(trial, first_prior);
    if (!*do_hold) {
        return HM_OK;
    }

    // Where a camera's registrations contradict a pose that is kept, the scan then counts as not aligned.
    for (size_t i = first_prior; i < trial->edges.count; i++) {
        const hm_graph_edge *prior = &trial->edges.items[i];
        hm_scan_node *node = &trajectory->nodes.items[prior->to];
        node->keeps_given_pose =
            has_view(trajectory, prior->to, HM_VIEW_NARROW) && doubt * node->position_error <= most_kept_position_error;
        if (node->keeps_given_pose && !hm_pose_graph_agrees(trial, prior)) {
            trial->poses.items[prior->to] = prior->measured;
        }
    }

    memcpy(trajectory->graph.poses.items, trial->poses.items, trial->poses.count * sizeof *trial->poses.items);
    if (trajectory->adjustment->gauge == HM_GAUGE_FIRST_SCAN) {
        trajectory->adjustment->gauge = HM_GAUGE_GIVEN_POSES;
    }
    return HM_OK;
}

static bool is_mostly_cameras(const hm_trajectory *trajectory) {
    size_t cameras = 0;
    for (size_t i = 0; i < trajectory->nodes.count; i++) {
        cameras += has_view(trajectory, i, HM_VIEW_NARROW);
    }
    return 2 * cameras > trajectory->nodes.count;
}

static hm_status solve(hm_linker *linker, hm_error *error) {
    hm_trajectory *trajectory = linker->trajectory;
    HM_TRY(hm_pose_graph_solve(&trajectory->graph, error));
    if (!linker->has_map) {
        move_to_given_pose(trajectory, frame_scan(linker));
    }
    for (size_t i = 0; i < linker->links.count; i++) {
        if (linker->links.items[i].target == HM_NO_INDEX) {
            trajectory->adjustment->gauge = HM_GAUGE_MAP;
        }
    }

    hm_measure_travel(linker);
    const size_t tries = is_mostly_cameras(trajectory) ? HM_COUNT_OF(camera_doubts) : 1;
    bool do_hold = false;
    for (size_t i = 0; i < tries && !do_hold; i++) {
        hm_pose_graph trial = {0};
        const hm_status status = weigh_given_poses(linker, camera_doubts[i], &trial, &do_hold, error);
        hm_pose_graph_free(&trial);
        HM_TRY(status);
    }
    return HM_OK;
}

// The root mean square distance by which the graph's poses move the surfaces of a registration off each other.
static double misfit_of(const hm_pose_graph *graph, const hm_graph_edge *edge) {
    const hm_matrix *information = &edge->information;
    const double weight = information->at[0][0] + information->at[1][1] + information->at[2][2];
    return weight > 0 ? sqrt(hm_pose_graph_chi_square(graph, edge) / weight) : 0;
}

// Real scans are a little bent, so a registration also holds if its misfit is lost in the surfaces' own scatter.
static bool does_hold(const hm_pose_graph *graph, const hm_graph_edge *edge, const hm_registration *registration) {
    return hm_pose_graph_agrees(graph, edge) || misfit_of(graph, edge) <= registration->residual;
}

// Takes an edge's registration to the hall, and adds the misfit to its residual. One that the adjustment has
// overruled is no longer aligned.
static hm_registration as_adjusted(const hm_pose_graph *graph, const hm_graph_edge *edge,
                                   hm_registration registration) {
    if (!does_hold(graph, edge, &registration)) {
        registration.outcome = HM_POOR_FIT;
    }
    registration.residual = hypot(registration.residual, misfit_of(graph, edge));
    if (edge->from != HM_FIXED_FRAME) {
        hm_registration_move(&registration, &graph->poses.items[edge->from]);
    }
    return registration;
}

static bool is_better(const hm_registration *a, const hm_registration *b) {
    if (b->outcome != HM_ALIGNED) {
        return true;
    }
    if (a->uncertainty.weak_count != b->uncertainty.weak_count) {
        return a->uncertainty.weak_count < b->uncertainty.weak_count;
    }
    return a->rating.fitness > b->rating.fitness;
}

// Gives each scan its best registration among those that hold.
static void choose_registrations(const hm_linker *linker) {
    const hm_trajectory *trajectory = linker->trajectory;
    const hm_pose_graph *graph = &trajectory->graph;
    hm_adjusted_scan *scans = trajectory->adjustment->scans.items;
    for (size_t i = 0; i < trajectory->nodes.count; i++) {
        const hm_scan_node *node = &trajectory->nodes.items[i];
        if (node->tracking_edge != HM_NO_INDEX) {
            scans[i].alignment = as_adjusted(graph, &graph->edges.items[node->tracking_edge], scans[i].alignment);
        } else if (node->submap != HM_NO_INDEX && scans[i].alignment.outcome == HM_TOO_FEW_POINTS) {
            scans[i].alignment.outcome = HM_POOR_FIT; // nothing was near enough to try
        }
    }

    for (size_t i = 0; i < linker->links.count; i++) {
        const hm_graph_edge *edge = &graph->edges.items[linker->links.items[i].edge];
        if (!does_hold(graph, edge, &linker->links.items[i].registration)) {
            continue;
        }

        const hm_registration registration = as_adjusted(graph, edge, linker->links.items[i].registration);
        const uint32_t ends[2] = {edge->to, edge->from};
        for (int end = 0; end < 2 && ends[end] != HM_FIXED_FRAME; end++) {
            const bool is_tracked = trajectory->nodes.items[ends[end]].tracking_edge != HM_NO_INDEX;
            if (!is_tracked && is_better(&registration, &scans[ends[end]].alignment)) {
                scans[ends[end]].alignment = registration;
            }
        }
    }
}

// The first scan of the main part counts as aligned even if it is alone. That of any other part does not, since only
// given poses tie it to the rest.
static void judge_first_scans(const hm_linker *linker) {
    const hm_trajectory *trajectory = linker->trajectory;
    for (uint32_t i = 0; i < trajectory->submaps.count; i++) {
        const hm_submap *submap = &trajectory->submaps.items[i];
        hm_registration *alignment = &trajectory->adjustment->scans.items[submap->keyframe].alignment;
        if (submap->part != i + 1) {
            continue;
        }

        if (submap->part == linker->main_part && alignment->outcome != HM_ALIGNED) {
            *alignment = (hm_registration){.outcome = HM_ALIGNED, .rating = {.fitness = 1, .overlap = 1}};
        } else if (submap->part != linker->main_part && alignment->outcome == HM_ALIGNED) {
            *alignment = (hm_registration){.outcome = HM_POOR_FIT};
        }
    }
}

// A 2D lidar's height is often a round number, and so on the border between two layers of voxels. The solver's rounding
// must not spread its scans over both.
static void describe_planar_scan(hm_adjusted_scan *scan) {
    static const double most_rounding = 1e-4;
    const hm_pose in_plane = hm_pose_in_plane_of(&scan->given, &scan->alignment.pose);
    const hm_pose rest = hm_pose_between(&in_plane, &scan->alignment.pose);
    if (fabs(rest.position[2]) < most_rounding && hm_turn_angle(&rest) < most_rounding) {
        scan->alignment.pose = in_plane;
    }
    hm_registration_add_out_of_plane(&scan->alignment);
}

static void describe_scans(const hm_linker *linker) {
    const hm_trajectory *trajectory = linker->trajectory;
    choose_registrations(linker);
    judge_first_scans(linker);

    const uint32_t frame = linker->has_map ? HM_NO_INDEX : frame_scan(linker);
    for (size_t i = 0; i < trajectory->nodes.count; i++) {
        hm_adjusted_scan *scan = &trajectory->adjustment->scans.items[i];
        scan->is_left_out = i != frame && !is_placed(linker, i);
        if (scan->is_left_out && scan->alignment.outcome == HM_ALIGNED) {
            scan->alignment = (hm_registration){.outcome = HM_POOR_FIT};
        }
        const bool stays = scan->is_left_out || trajectory->nodes.items[i].keeps_given_pose;
        scan->alignment.pose = stays ? scan->given : trajectory->graph.poses.items[i];

        if (has_view(trajectory, i, HM_VIEW_PLANAR)) {
            describe_planar_scan(scan);
        }
    }
}

static hm_loop describe_loop(const hm_trajectory *trajectory, const hm_link *link) {
    const hm_graph_edge *edge = &trajectory->graph.edges.items[link->edge];
    const hm_adjusted_scan *from = &trajectory->adjustment->scans.items[edge->from];
    const hm_adjusted_scan *to = &trajectory->adjustment->scans.items[edge->to];
    const hm_pose given = hm_pose_between(&from->given, &to->given);
    const hm_pose adjusted = hm_pose_graph_relative(&trajectory->graph, edge->from, edge->to);
    const bool have_poses = from->has_given_pose && to->has_given_pose;
    return (hm_loop){.earlier = edge->from < edge->to ? edge->from : edge->to,
                     .later = edge->from < edge->to ? edge->to : edge->from,
                     .is_closed = does_hold(&trajectory->graph, edge, &link->registration),
                     .gap = have_poses ? hm_distance(given.position, edge->measured.position) : NAN,
                     .residual = hm_distance(adjusted.position, edge->measured.position)};
}

static hm_status list_loops(hm_linker *linker, hm_error *error) {
    const hm_trajectory *trajectory = linker->trajectory;
    for (size_t i = 0; i < linker->links.count; i++) {
        const hm_link *link = &linker->links.items[i];
        const hm_graph_edge *edge = &trajectory->graph.edges.items[link->edge];
        if (link->target != HM_NO_INDEX && is_placed(linker, edge->to) &&
            hm_is_loop(linker, link->source, link->target)) {
            HM_TRY_ALLOC(hm_array_push(&trajectory->adjustment->loops, describe_loop(trajectory, link)), error);
        }
    }
    return HM_OK;
}

static hm_status adjust(hm_linker *linker, hm_error *error) {
    HM_TRY(hm_trajectory_read(linker->trajectory, error));
    if (linker->trajectory->nodes.count == 0) {
        return HM_OK;
    }

    HM_TRY(hm_link_by_given_poses(linker, error));
    HM_TRY(hm_place_parts(linker, error));
    HM_TRY(solve(linker, error));
    describe_scans(linker);
    return list_loops(linker, error);
}

hm_status hm_adjust_survey(hm_context *context, const hm_adjustment_request *request, hm_adjustment *adjustment,
                           hm_error *error) {
    hm_trajectory trajectory = {.context = context, .request = request, .adjustment = adjustment};
    hm_linker linker = {.trajectory = &trajectory};
    const hm_status status = adjust(&linker, error);

    hm_linker_free(&linker);
    hm_trajectory_free(&trajectory);
    return status;
}
