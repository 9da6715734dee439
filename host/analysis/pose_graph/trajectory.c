// Tracks the scans of a drive against a local map of its last two submaps, and keeps samples of those that add to it.
#include "host/analysis/pose_graph/trajectory.h"

#include "host/analysis/pose_graph/scan_sample.h"
#include "host/core/survey/feed.h"

// The points of a drive's scan that are used. A station has to stand alone, and keeps its whole sample.
enum { TRACKED_POINTS = 60000 };
// A scan with fewer samples of planes than this cannot be registered.
enum { FEWEST_SAMPLES = 50 };
// Each sensor of a recording is tracked by itself. Any beyond this number share trackers.
enum { TRACKERS = 8 };
// A submap ends after so many scans even if the robot stands still, so that no node gets very many edges.
enum { MOST_SUBMAP_SCANS = 500 };

// A submap ends this many surfel edges from its keyframe, which is 6 m for a lidar in a hall, or after a least
// length where the surfaces are near.
static const double submap_edges = 12, least_submap_length = 4;
// A scan adds to a submap if it is an edge away from each of its views, or looks this far another way.
static const double least_view_turn = 15 * HM_DEGREE;

// An all-round sensor that has turned by more than this and lost its track is most likely a station whose heading is
// not known.
static const double most_drive_turn = 30 * HM_DEGREE;

// Neighbouring frames of a drive see nearly the same. With less fitness the scan begins a new run, which is then linked
// like a station. More is asked where no odometry says that the scan is a neighbour at all.
static const double least_fitness = 0.25, least_fitness_without_odometry = 0.5, most_conflict_without_odometry = 0.05;

// Follows one sensor. It begins as zeros.
typedef struct tracker {
    bool is_running;
    uint32_t submap, last_scan;
    hm_pose last_step;  // from the scan before the last one to that
    hm_structure local; // of the last submap and this one, in the hall
    hm_structure next;  // of this submap alone, which takes the other's place when the next begins
} tracker;

typedef struct survey_reader {
    hm_trajectory *trajectory;
    tracker trackers[TRACKERS];
    hm_scan_sample sample;  // of the scan that is being read
    hm_coordinates thinned; // that sample, for tracking
    hm_structure source;    // of those points, in the sensor's frame
} survey_reader;

void hm_trajectory_free(hm_trajectory *trajectory) {
    hm_array_free(&trajectory->nodes);
    hm_array_free(&trajectory->submaps);
    hm_pose_graph_free(&trajectory->graph);
    hm_spool_close(&trajectory->spool);
}

hm_pose hm_hall_from_submap(const hm_trajectory *trajectory, const hm_submap *submap) {
    const hm_pose keyframe_from_submap = hm_pose_inverse(&submap->submap_from_keyframe);
    return hm_pose_multiply(&trajectory->graph.poses.items[submap->keyframe], &keyframe_from_submap);
}

bool hm_submap_has_pose(const hm_trajectory *trajectory, const hm_submap *submap) {
    return trajectory->adjustment->scans.items[trajectory->submaps.items[submap->run].keyframe].has_given_pose;
}

static double length_of(const hm_pose *step) {
    return sqrt(hm_dot(step->position, step->position));
}

hm_structure hm_target_without_search(const hm_structure *structure) {
    hm_structure target = *structure;
    target.samples.count = 0;
    return target;
}

bool hm_follows_odometry(const hm_trajectory *trajectory, const hm_submap *submap) {
    const uint32_t edge = trajectory->nodes.items[submap->keyframe].odometry_edge;
    if (edge == HM_NO_INDEX) {
        return false;
    }

    const hm_pose *step = &trajectory->graph.edges.items[edge].measured;
    const bool is_tracked = trajectory->nodes.items[submap->keyframe].tracking_edge != HM_NO_INDEX;
    return length_of(step) <= HM_MOST_DRIVE_STEP &&
           (is_tracked || submap->view == HM_VIEW_NARROW || hm_turn_angle(step) <= most_drive_turn);
}

static uint32_t newest_scan(const hm_trajectory *trajectory) {
    return (uint32_t)trajectory->nodes.count - 1;
}

static hm_status add_to_structure(const survey_reader *reader, const hm_pose *pose, hm_structure *structure,
                                  hm_error *error) {
    const hm_points points = hm_packed_points(reader->thinned.items, reader->thinned.count / 3);
    return hm_structure_add_scan(structure, &points, pose, NULL, error);
}

static hm_status make_source(survey_reader *reader, double edge, hm_error *error) {
    const hm_pose identity = hm_pose_identity();
    hm_structure_free(&reader->source);
    reader->source.surfels.edge = edge;
    HM_TRY(add_to_structure(reader, &identity, &reader->source, error));
    return hm_structure_finish(&reader->source, reader->trajectory->context->pool, error);
}

// Takes the surfaces of a submap's newest view into its centre and radius. Each view counts alike.
static void measure_spread(const hm_structure *view, const hm_pose *keyframe_from_view, hm_submap *submap) {
    hm_pivot_sums sums = {0};
    for (size_t i = 0; i < view->samples.count; i++) {
        hm_pivot_sums_add(&sums, view->samples.items[i].at, view->samples.count);
    }
    hm_fit fit = {0};
    hm_fit_set_pivot(&fit, &sums, submap->edge * submap->edge);

    double offset[3];
    hm_pose_apply(keyframe_from_view, fit.pivot, offset);
    hm_subtract(offset, submap->centre, offset);
    const double share = 1.0 / submap->view_count;
    submap->radius = sqrt((1 - share) * (submap->radius * submap->radius + share * hm_dot(offset, offset)) +
                          share * fit.lever * fit.lever);
    for (int axis = 0; axis < 3; axis++) {
        submap->centre[axis] += share * offset[axis];
    }
}

// Lets the newest scan shape the tracker's submap, with these of its points, and its local maps.
static hm_status add_view(survey_reader *reader, tracker *follower, const hm_coordinates *points, hm_error *error) {
    hm_trajectory *trajectory = reader->trajectory;
    hm_submap *submap = &trajectory->submaps.items[follower->submap];
    const hm_pose *pose = &trajectory->graph.poses.items[newest_scan(trajectory)];
    const hm_pose hall_from_submap = hm_hall_from_submap(trajectory, submap);

    hm_submap_view *view = &submap->views[submap->view_count++];
    view->submap_from_sensor = hm_pose_between(&hall_from_submap, pose);
    HM_TRY(hm_spool_write(&trajectory->spool, points, &view->points, error));
    const hm_pose keyframe_from_view =
        hm_pose_graph_relative(&trajectory->graph, submap->keyframe, newest_scan(trajectory));
    measure_spread(&reader->source, &keyframe_from_view, submap);

    HM_TRY(add_to_structure(reader, pose, &follower->next, error));
    HM_TRY(add_to_structure(reader, pose, &follower->local, error));
    return hm_structure_finish(&follower->local, trajectory->context->pool, error);
}

// Makes the newest scan the keyframe of a submap.
static hm_status begin_submap(survey_reader *reader, tracker *follower, uint32_t run, const hm_coordinates *points,
                              hm_error *error) {
    hm_trajectory *trajectory = reader->trajectory;
    const uint32_t scan = newest_scan(trajectory);
    hm_submap submap = {.keyframe = scan,
                        .submap_from_keyframe = trajectory->graph.poses.items[scan],
                        .edge = reader->source.surfels.edge,
                        .view = reader->sample.view,
                        .noise = reader->sample.noise,
                        .run = run,
                        .part = run + 1};
    memset(submap.submap_from_keyframe.position, 0, sizeof submap.submap_from_keyframe.position);
    follower->submap = (uint32_t)trajectory->submaps.count;
    HM_TRY_ALLOC(hm_array_push(&trajectory->submaps, submap), error);

    hm_structure_free(&follower->local);
    follower->local = follower->next;
    follower->local.surfels.edge = submap.edge;
    follower->next = (hm_structure){.surfels.edge = submap.edge};
    return add_view(reader, follower, points, error);
}

static bool is_new_view(const hm_submap *submap, const hm_pose *submap_from_sensor) {
    for (int i = 0; i < submap->view_count; i++) {
        const hm_pose step = hm_pose_between(&submap->views[i].submap_from_sensor, submap_from_sensor);
        if (length_of(&step) < submap->edge && hm_turn_angle(&step) < least_view_turn) {
            return false;
        }
    }
    return true;
}

// Adds the newest scan to the tracker's run, by its registration with the local map.
static hm_status extend_run(survey_reader *reader, tracker *follower, hm_registration found, hm_error *error) {
    hm_trajectory *trajectory = reader->trajectory;
    hm_pose_graph *graph = &trajectory->graph;
    const uint32_t scan = newest_scan(trajectory);
    const hm_submap *submap = &trajectory->submaps.items[follower->submap];

    // Through a quaternion, so that rounding cannot pile up from scan to scan.
    found.pose = hm_pose_as_read(&found.pose);
    graph->poses.items[scan] = found.pose;
    follower->last_step = hm_pose_graph_relative(graph, follower->last_scan, scan);

    const hm_pose keyframe_from_hall = hm_pose_inverse(&graph->poses.items[submap->keyframe]);
    hm_registration_move(&found, &keyframe_from_hall);
    trajectory->adjustment->scans.items[scan].alignment = found;
    trajectory->nodes.items[scan].tracking_edge = (uint32_t)graph->edges.count;
    const hm_graph_edge edge =
        hm_registration_edge(&found, submap->keyframe, scan, HM_LOSS_CAUCHY, reader->sample.view);
    HM_TRY_ALLOC(hm_array_push(&graph->edges, edge), error);

    const hm_pose in_submap = hm_pose_multiply(&submap->submap_from_keyframe, &found.pose);
    if (length_of(&in_submap) > fmax(submap_edges * submap->edge, least_submap_length) ||
        submap->view_count == HM_MOST_SUBMAP_VIEWS || submap->scans == MOST_SUBMAP_SCANS) {
        return begin_submap(reader, follower, submap->run, &reader->thinned, error);
    }
    if (is_new_view(submap, &in_submap)) {
        return add_view(reader, follower, &reader->thinned, error);
    }
    return HM_OK;
}

// Gives the step from the tracker's last scan to the newest by their given poses, and returns whether they have any. A
// drive may begin at the identity, so the first run counts as having poses once a scan with one follows.
static bool odometry_step(const hm_trajectory *trajectory, const tracker *follower, hm_pose *step) {
    const hm_adjusted_scan *last = &trajectory->adjustment->scans.items[follower->last_scan];
    const hm_adjusted_scan *scan = &trajectory->adjustment->scans.items[newest_scan(trajectory)];
    *step = hm_pose_between(&last->given, &scan->given);
    return scan->has_given_pose && (last->has_given_pose || follower->submap == 0);
}

// A scan of a run without odometry could be from anywhere, and would still share its floor and a corridor's walls.
static bool is_surely_a_neighbour(const hm_submap *submap, const hm_registration *found) {
    return found->rating.fitness >= least_fitness_without_odometry &&
           found->rating.conflict <= most_conflict_without_odometry &&
           (found->uncertainty.weak_count == 0 || submap->scans > 1);
}

static hm_status track(survey_reader *reader, tracker *follower, bool *is_tracked, hm_error *error) {
    const hm_trajectory *trajectory = reader->trajectory;
    const hm_submap *submap = &trajectory->submaps.items[follower->submap];
    const hm_pose *last_pose = &trajectory->graph.poses.items[follower->last_scan];

    hm_pose step;
    const bool has_odometry = odometry_step(trajectory, follower, &step);
    if (!has_odometry) {
        step = follower->last_step;
    }
    const bool has_given_pose = trajectory->adjustment->scans.items[newest_scan(trajectory)].has_given_pose;
    if (length_of(&step) > HM_MOST_DRIVE_STEP || has_given_pose != has_odometry) {
        return HM_OK;
    }

    HM_TRY(make_source(reader, submap->edge, error));
    const hm_structure target = has_odometry ? hm_target_without_search(&follower->local) : follower->local;
    const hm_registration_request request = {.source = &reader->source,
                                             .target = &target,
                                             .guess = hm_pose_multiply(last_pose, &step),
                                             .noise = reader->sample.noise,
                                             .search = HM_SEARCH_NEAR};
    hm_registration found;
    HM_TRY(hm_register(trajectory->context, &request, &found, error));
    hm_registration_limit(&found, &request.guess, reader->sample.view);

    *is_tracked = found.outcome == HM_ALIGNED && found.rating.fitness >= least_fitness &&
                  hm_distance(found.pose.position, request.guess.position) <= HM_MOST_DRIVE_STEP &&
                  (has_odometry || is_surely_a_neighbour(submap, &found));
    if (*is_tracked) {
        HM_TRY(extend_run(reader, follower, found, error));
    }
    return HM_OK;
}

// Begins a run with the newest scan, unless that has too few planes. The tracker then stays with its old run.
static hm_status begin_run(survey_reader *reader, tracker *follower, bool *has_begun, hm_error *error) {
    HM_TRY(make_source(reader, reader->sample.edge, error));
    *has_begun = reader->source.samples.count >= FEWEST_SAMPLES;
    if (!*has_begun) {
        return HM_OK;
    }

    follower->is_running = true;
    follower->last_step = hm_pose_identity();
    hm_structure_free(&follower->next);
    return begin_submap(reader, follower, (uint32_t)reader->trajectory->submaps.count, &reader->sample.points, error);
}

hm_adjusted_scan hm_unadjusted_scan(const hm_survey_scan *scan) {
    return (hm_adjusted_scan){.path = scan->path,
                              .place = scan->place,
                              .given = scan->hall_from_sensor,
                              .has_given_pose = scan->has_pose,
                              .points_in_hall = scan->points_in_hall,
                              .former_pose = scan->former_pose};
}

static hm_status add_node(survey_reader *reader, const hm_survey_scan *scan, hm_error *error) {
    hm_trajectory *trajectory = reader->trajectory;
    const hm_pose *given = &scan->hall_from_sensor;
    HM_TRY(hm_pose_check(given, error));
    HM_TRY(hm_lattice_check(given->position, error));

    hm_adjusted_scan adjusted = hm_unadjusted_scan(scan);
    adjusted.alignment.outcome = HM_TOO_FEW_POINTS;
    const hm_scan_node node = {.submap = HM_NO_INDEX,
                               .tracking_edge = HM_NO_INDEX,
                               .odometry_edge = HM_NO_INDEX,
                               .position_error = reader->sample.sensor.position_error,
                               .angle_error = reader->sample.sensor.angle_error,
                               .is_origin_assumed = scan->origin == HM_ORIGIN_ASSUMED};
    HM_TRY_ALLOC(hm_array_push(&trajectory->adjustment->scans, adjusted), error);
    HM_TRY_ALLOC(hm_array_push(&trajectory->nodes, node), error);
    HM_TRY_ALLOC(hm_array_push(&trajectory->graph.poses, *given), error);
    return HM_OK;
}

static hm_status end_scan(survey_reader *reader, const hm_feed_item *item, hm_error *error) {
    hm_trajectory *trajectory = reader->trajectory;
    HM_TRY_ALLOC(hm_scan_sample_finish(&reader->sample, trajectory->request->sensor, trajectory->request->filter),
                 error);
    HM_TRY_ALLOC(hm_scan_sample_thin(&reader->sample, TRACKED_POINTS, &reader->thinned), error);
    HM_TRY(add_node(reader, &item->scan, error));

    tracker *follower = &reader->trackers[item->stamp.sensor % TRACKERS];
    bool is_in_run = false;
    if (follower->is_running && reader->sample.sensor.kind != HM_SENSOR_TRIPOD) {
        HM_TRY(track(reader, follower, &is_in_run, error));
    }
    if (!is_in_run) {
        HM_TRY(begin_run(reader, follower, &is_in_run, error));
    }

    if (is_in_run) {
        follower->last_scan = newest_scan(trajectory);
        trajectory->nodes.items[follower->last_scan].submap = follower->submap;
        trajectory->submaps.items[follower->submap].scans++;
    }
    return HM_OK;
}

hm_status hm_check_refinable(const hm_survey_scan *scan, hm_error *error) {
    if (scan->origin == HM_ORIGIN_NONE) {
        return hm_fail_input(
            error,
            "%s: it has no scanner origin, so there is no pose to refine; add `points-in` sensor if the "
            "scanner stood at 0 0 0, or give one with `poses`",
            scan->path);
    }
    return HM_OK;
}

static hm_status take_item(void *user, const hm_feed_item *item, hm_error *error) {
    survey_reader *reader = user;
    const hm_survey *survey = reader->trajectory->request->survey;
    if (item->event == HM_FEED_SKIP) {
        return HM_OK;
    }
    if (survey->progress) {
        survey->progress(item->progress / 2);
    }
    HM_TRY(hm_check_refinable(&item->scan, error));

    if (item->event == HM_FEED_BEGIN) {
        hm_scan_sample_begin(&reader->sample);
    } else if (item->event == HM_FEED_POINTS) {
        HM_TRY_ALLOC(hm_scan_sample_add(&reader->sample, &item->points), error);
    } else {
        HM_TRY_AT(end_scan(reader, item, error), error, "%s", item->scan.path);
    }
    return HM_OK;
}

// Where other scans have poses, the identity at the survey's beginning is taken for one too.
static void accept_leading_identity(hm_trajectory *trajectory) {
    hm_adjusted_scan *scans = trajectory->adjustment->scans.items;
    size_t first_with_pose = 0;
    while (first_with_pose < trajectory->nodes.count && !scans[first_with_pose].has_given_pose) {
        first_with_pose++;
    }
    if (first_with_pose == trajectory->nodes.count) {
        return;
    }

    for (size_t i = 0; i < first_with_pose; i++) {
        const uint32_t submap = trajectory->nodes.items[i].submap;
        scans[i].has_given_pose = submap == HM_NO_INDEX || trajectory->submaps.items[0].keyframe == i;
    }
}

hm_status hm_trajectory_read(hm_trajectory *trajectory, hm_error *error) {
    const hm_adjustment_request *request = trajectory->request;
    survey_reader reader = {.trajectory = trajectory};

    // Whoever uses the poses reads the survey again, and gets its warnings then.
    hm_survey survey = *request->survey;
    survey.start = (hm_survey_place){0};
    survey.options.warnings = (hm_warnings){0};
    const hm_feed feed = {.survey = &survey,
                          .resolution = 1, // matters only to clouds without an origin
                          .sensor_range = request->sensor ? request->sensor->max_range : hm_default_sensor().max_range,
                          .ranks = 1,
                          .keeps_going = request->keeps_going,
                          .reads_ahead = hm_pool_threads(trajectory->context->pool) > 1,
                          .take = take_item,
                          .user = &reader};
    const hm_status status = hm_feed_run(&feed, error);
    if (status == HM_OK) {
        accept_leading_identity(trajectory);
    }

    for (int i = 0; i < TRACKERS; i++) {
        hm_structure_free(&reader.trackers[i].local);
        hm_structure_free(&reader.trackers[i].next);
    }
    hm_array_free(&reader.sample.points);
    hm_array_free(&reader.thinned);
    hm_structure_free(&reader.source);
    return status;
}
