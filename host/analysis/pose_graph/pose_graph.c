// Iteratively reweighted Gauss-Newton on SE(3). A step shifts a pose, and turns it about its own position, both along
// the axes of the fixed frame.
#include "host/analysis/pose_graph/pose_graph.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "host/analysis/pose_graph/block_system.h"

enum { MOST_STEPS = 40 };

// Where the robust losses leave the square. An edge with six honest dimensions exceeds it once in 70 times.
static const double loss_knee = 16;
// An edge whose chi-square is above this disagrees. A bounded loss leaves it less than half its weight.
static const double most_agreeing_chi_square = 32;
// Keeps the motions that nothing constrains at zero. It is the information of a deviation of 100 m.
static const double damping = 1e-4;
// The solver stops at a step that changes the cost by less than this, which is a small part of a deviation.
static const double settled_cost = 1e-3;

typedef HM_ARRAY(hm_pose) pose_list;

void hm_pose_graph_free(hm_pose_graph *graph) {
    hm_array_free(&graph->poses);
    hm_array_free(&graph->edges);
}

hm_matrix hm_isotropic_information(double shift_deviation, double turn_deviation) {
    hm_matrix information = {0};
    for (int axis = 0; axis < 3; axis++) {
        information.at[axis][axis] = 1 / (shift_deviation * shift_deviation);
        information.at[3 + axis][3 + axis] = 1 / (turn_deviation * turn_deviation);
    }
    return information;
}

static hm_pose pose_of(const hm_pose_graph *graph, uint32_t node) {
    return node == HM_FIXED_FRAME ? hm_pose_identity() : graph->poses.items[node];
}

hm_pose hm_pose_graph_relative(const hm_pose_graph *graph, uint32_t from, uint32_t to) {
    // The positions are subtracted first, since both may be millions of metres from the origin.
    hm_pose start = pose_of(graph, from), end = pose_of(graph, to);
    hm_subtract(end.position, start.position, end.position);
    memset(start.position, 0, sizeof start.position);

    const hm_pose inverse = hm_pose_inverse(&start);
    return hm_pose_multiply(&inverse, &end);
}

static void edge_error(const hm_pose_graph *graph, const hm_graph_edge *edge, double error[6]) {
    const hm_pose relative = hm_pose_graph_relative(graph, edge->from, edge->to);
    double present[3], measured[3];
    hm_pose_apply(&relative, edge->pivot, present);
    hm_pose_apply(&edge->measured, edge->pivot, measured);
    hm_subtract(present, measured, error);

    const hm_pose inverse = hm_pose_inverse(&edge->measured);
    const hm_pose difference = hm_pose_multiply(&relative, &inverse);
    hm_rotation_vector(&difference, error + 3);
}

static double chi_square_of(const hm_graph_edge *edge, const double error[6]) {
    double sum = 0;
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) {
            sum += error[i] * edge->information.at[i][j] * error[j];
        }
    }
    return fmax(sum, 0);
}

double hm_pose_graph_chi_square(const hm_pose_graph *graph, const hm_graph_edge *edge) {
    double error[6];
    edge_error(graph, edge, error);
    return chi_square_of(edge, error);
}

bool hm_pose_graph_agrees(const hm_pose_graph *graph, const hm_graph_edge *edge) {
    return hm_pose_graph_chi_square(graph, edge) <= most_agreeing_chi_square;
}

static double loss_of(hm_edge_loss loss, double chi_square) {
    if (loss == HM_LOSS_CAUCHY) {
        return loss_knee * log1p(chi_square / loss_knee);
    }
    if (loss == HM_LOSS_BOUNDED && chi_square > loss_knee) {
        return loss_knee * (3 * chi_square - loss_knee) / (chi_square + loss_knee);
    }
    return chi_square;
}

// The derivative of loss_of.
static double weight_of(hm_edge_loss loss, double chi_square) {
    if (loss == HM_LOSS_CAUCHY) {
        return loss_knee / (loss_knee + chi_square);
    }
    if (loss == HM_LOSS_BOUNDED && chi_square > loss_knee) {
        const double scale = 2 * loss_knee / (loss_knee + chi_square);
        return scale * scale;
    }
    return 1;
}

static double total_cost(const hm_pose_graph *graph) {
    double cost = 0;
    for (size_t i = 0; i < graph->edges.count; i++) {
        const hm_graph_edge *edge = &graph->edges.items[i];
        cost += loss_of(edge->loss, hm_pose_graph_chi_square(graph, edge));
    }
    return cost;
}

// Row i is the derivative of an edge's error by component i of a node's step. The arm leads from that node to the
// pivot, and the sign is negative for the node `from`. The turn's derivative holds to first order in the error.
static hm_matrix error_derivatives(const hm_pose *from, const double arm[3], const double error[6], double sign) {
    const hm_pose to_edge_axes = hm_pose_inverse(from);
    hm_matrix derivatives = {0};
    for (int axis = 0; axis < 3; axis++) {
        double unit[3] = {0}, swing[3], bend[3];
        unit[axis] = sign;
        double *by_shift = derivatives.at[axis], *by_turn = derivatives.at[3 + axis];
        hm_pose_rotate(&to_edge_axes, unit, by_shift);

        hm_cross(unit, arm, swing);
        hm_pose_rotate(&to_edge_axes, swing, by_turn);
        hm_cross(error + 3, by_shift, bend);
        for (int i = 0; i < 3; i++) {
            by_turn[3 + i] = by_shift[i] - bend[i] / 2;
        }
    }
    return derivatives;
}

// The product a b', times a weight.
static hm_matrix weighted_product(const hm_matrix *a, const hm_matrix *b, double weight) {
    hm_matrix product;
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) {
            double sum = 0;
            for (int k = 0; k < 6; k++) {
                sum += a->at[i][k] * b->at[j][k];
            }
            product.at[i][j] = weight * sum;
        }
    }
    return product;
}

static void add_edge_equations(const hm_pose_graph *graph, const hm_graph_edge *edge, hm_block_system *system) {
    double error[6], pivot[3];
    edge_error(graph, edge, error);
    const double weight = weight_of(edge->loss, chi_square_of(edge, error));
    const hm_pose from = pose_of(graph, edge->from);
    hm_pose_apply(&graph->poses.items[edge->to], edge->pivot, pivot);

    const uint32_t nodes[2] = {edge->to, edge->from};
    const int count = edge->from == HM_FIXED_FRAME ? 1 : 2;
    hm_matrix derivatives[2];
    for (int i = 0; i < count; i++) {
        double arm[3];
        hm_subtract(pivot, graph->poses.items[nodes[i]].position, arm);
        derivatives[i] = error_derivatives(&from, arm, error, i == 0 ? 1 : -1);

        const hm_matrix weighted = weighted_product(&derivatives[i], &edge->information, weight);
        for (int j = 0; j <= i; j++) {
            const hm_matrix block = weighted_product(&weighted, &derivatives[j], 1);
            hm_block_system_add(system, nodes[i], nodes[j], &block);
        }

        double *vector = system->columns.items[nodes[i]].vector;
        for (int row = 0; row < 6; row++) {
            vector[row] -= hm_dot(weighted.at[row], error) + hm_dot(weighted.at[row] + 3, error + 3);
        }
    }
}

static void move_pose(hm_pose *pose, const double step[6]) {
    // For a small turn, the quaternion is 1 and half the rotation vector, normalised.
    const double scale = 1 / sqrt(1 + hm_dot(step + 3, step + 3) / 4);
    const double wxyz[4] = {scale, scale * step[3] / 2, scale * step[4] / 2, scale * step[5] / 2};

    // A step that is not finite is refused here, and leaves the identity.
    hm_pose motion = hm_pose_identity();
    hm_pose_from_quaternion(step, wxyz, &motion, NULL);

    hm_pose moved = hm_pose_multiply(&motion, pose);
    for (int axis = 0; axis < 3; axis++) {
        moved.position[axis] = pose->position[axis] + motion.position[axis];
    }
    *pose = moved;
}

static void take_step(hm_pose_graph *graph, hm_block_system *system) {
    hm_block_system_clear(system);
    for (size_t node = 0; node < graph->poses.count; node++) {
        for (int i = 0; i < 6; i++) {
            system->columns.items[node].diagonal.at[i][i] = damping;
        }
    }
    for (size_t i = 0; i < graph->edges.count; i++) {
        add_edge_equations(graph, &graph->edges.items[i], system);
    }

    hm_block_system_solve(system);
    for (size_t node = 0; node < graph->poses.count; node++) {
        move_pose(&graph->poses.items[node], system->columns.items[node].vector);
    }
}

// The two lists have the same length.
static void copy_poses(hm_pose *to, const hm_pose *from, size_t count) {
    if (count > 0) {
        memcpy(to, from, count * sizeof *to);
    }
}

// A step that closes a long loop raises the cost before the next ones lower it, so every step is taken, and the best
// poses are remembered.
static void descend(hm_pose_graph *graph, hm_block_system *system, hm_pose *best) {
    double cost = total_cost(graph), least_cost = cost;
    copy_poses(best, graph->poses.items, graph->poses.count);

    for (int step = 0; step < MOST_STEPS; step++) {
        const double cost_before = cost;
        take_step(graph, system);
        cost = total_cost(graph);
        if (cost < least_cost) {
            least_cost = cost;
            copy_poses(best, graph->poses.items, graph->poses.count);
        }
        if (!(fabs(cost - cost_before) > settled_cost)) {
            break;
        }
    }
    copy_poses(graph->poses.items, best, graph->poses.count);
}

// What solving a graph needs. It begins as zeros.
typedef struct workspace {
    hm_block_system system;
    pose_list best, before;
} workspace;

static bool prepare_workspace(const hm_pose_graph *graph, workspace *work) {
    const size_t nodes = graph->poses.count;
    if (!hm_block_system_begin(&work->system, nodes)) {
        return false;
    }

    for (size_t i = 0; i < graph->edges.count; i++) {
        const hm_graph_edge *edge = &graph->edges.items[i];
        if (edge->from != HM_FIXED_FRAME && !hm_block_system_couple(&work->system, edge->from, edge->to)) {
            return false;
        }
    }
    return hm_block_system_analyse(&work->system) && hm_array_resize(&work->best, nodes) &&
           hm_array_resize(&work->before, nodes);
}

static void free_workspace(workspace *work) {
    hm_block_system_free(&work->system);
    hm_array_free(&work->best);
    hm_array_free(&work->before);
}

hm_status hm_pose_graph_solve(hm_pose_graph *graph, hm_error *error) {
    workspace work = {0};
    const bool is_prepared = prepare_workspace(graph, &work);
    if (is_prepared) {
        descend(graph, &work.system, work.best.items);
    }

    free_workspace(&work);
    HM_TRY_ALLOC(is_prepared, error);
    return HM_OK;
}

// Compares two minima: the nearest one, and the one that is reached by first forcing the last edge to hold.
static void try_last_edge(hm_pose_graph *graph, workspace *work) {
    hm_graph_edge *edge = &graph->edges.items[graph->edges.count - 1];
    descend(graph, &work->system, work->best.items);
    if (hm_pose_graph_agrees(graph, edge)) {
        return;
    }

    const double cost_without = total_cost(graph);
    copy_poses(work->before.items, graph->poses.items, graph->poses.count);
    edge->loss = HM_LOSS_SQUARED;
    descend(graph, &work->system, work->best.items);
    edge->loss = HM_LOSS_BOUNDED;
    descend(graph, &work->system, work->best.items);

    // One edge against one is about a draw, and then the earlier one stands.
    if (!(total_cost(graph) < cost_without - loss_knee / 2)) {
        copy_poses(graph->poses.items, work->before.items, graph->poses.count);
    }
}

hm_status hm_pose_graph_close_loop(hm_pose_graph *graph, const hm_graph_edge *edge, hm_error *error) {
    assert(edge->loss == HM_LOSS_BOUNDED);
    HM_TRY_ALLOC(hm_array_push(&graph->edges, *edge), error);
    if (hm_pose_graph_agrees(graph, edge)) {
        return HM_OK;
    }

    workspace work = {0};
    const bool is_prepared = prepare_workspace(graph, &work);
    if (is_prepared) {
        try_last_edge(graph, &work);
    }

    free_workspace(&work);
    HM_TRY_ALLOC(is_prepared, error);
    return HM_OK;
}
