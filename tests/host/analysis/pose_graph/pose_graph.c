// The sparse solver, and pose graphs with wrong edges.
#include "host/analysis/pose_graph/pose_graph.h"

#include "host/analysis/pose_graph/block_system.h"
#include "tests/support/support.h"

// Adds the equations J' J of a random measurement of two unknowns, and their product with the expected solution.
static void add_random_equations(hm_block_system *system, const uint32_t pair[2], const double (*expected)[6],
                                 hm_random *random) {
    double rows[8][2][6];
    for (int i = 0; i < 8 * 12; i++) {
        rows[i / 12][i / 6 % 2][i % 6] = hm_random_normal(random, 1);
    }

    for (int side = 0; side < 4; side++) {
        const int a = side / 2, b = side % 2;
        hm_matrix block = {0};
        for (int i = 0; i < 36; i++) {
            for (int k = 0; k < 8; k++) {
                block.at[i / 6][i % 6] += rows[k][a][i / 6] * rows[k][b][i % 6];
            }
            system->columns.items[pair[a]].vector[i / 6] += block.at[i / 6][i % 6] * expected[pair[b]][i % 6];
        }
        if (a >= b) {
            hm_block_system_add(system, pair[a], pair[b], &block);
        }
    }
}

Test(block_system, finds_the_solution_that_made_the_right_hand_side) {
    enum { UNKNOWNS = 60, PAIRS = 200 };
    hm_random random = hm_random_stream(1, 0);
    hm_block_system system = {0};
    uint32_t pairs[PAIRS][2];
    REQUIRE(hm_block_system_begin(&system, UNKNOWNS + 1));
    for (uint32_t i = 0; i < PAIRS; i++) {
        pairs[i][0] = i % UNKNOWNS;
        pairs[i][1] = (i + 1 + hm_random_below(&random, UNKNOWNS - 1)) % UNKNOWNS;
        REQUIRE(hm_block_system_couple(&system, pairs[i][0], pairs[i][1]));
    }
    REQUIRE(hm_block_system_analyse(&system));

    // The last unknown is in no equation.
    double expected[UNKNOWNS + 1][6] = {{0}};
    for (int round = 0; round < 2; round++) {
        hm_block_system_clear(&system);
        for (int i = 0; i < 6 * UNKNOWNS; i++) {
            expected[i / 6][i % 6] = hm_random_normal(&random, 1);
        }
        for (int i = 0; i < PAIRS; i++) {
            add_random_equations(&system, pairs[i], (const double(*)[6])expected, &random);
        }

        hm_block_system_solve(&system);
        for (int i = 0; i < 6 * (UNKNOWNS + 1); i++) {
            NEAR(system.columns.items[i / 6].vector[i % 6], expected[i / 6][i % 6], 1e-10);
        }
    }
    hm_block_system_free(&system);
}

// A ring with a node on every metre, which rolls and climbs, far from the origin.
static hm_pose on_ring(uint32_t node, uint32_t nodes) {
    const double angle = 2 * HM_PI * node / nodes, radius = nodes / (2 * HM_PI);
    const double position[3] = {512000 + radius * cos(angle), 5400000 + radius * sin(angle), sin(3 * angle)};
    return hm_pose_from_angles(position, 0.2 * sin(angle), 0.1, angle);
}

static hm_graph_edge edge_on_ring(uint32_t from, uint32_t to, uint32_t nodes, hm_edge_loss loss) {
    const hm_pose start = on_ring(from, nodes), end = on_ring(to, nodes), inverse = hm_pose_inverse(&start);
    return (hm_graph_edge){.from = from,
                           .to = to,
                           .loss = loss,
                           .measured = hm_pose_multiply(&inverse, &end),
                           .pivot = {2, -1, 0.5},
                           .information = hm_isotropic_information(0.01, 0.001)};
}

// Each step turns a little too far, and the poses follow the steps. The first is held.
static hm_pose_graph drifting_ring(uint32_t nodes, double turn_error) {
    hm_pose_graph graph = {0};
    const hm_graph_edge gauge = {
        .from = HM_FIXED_FRAME, .measured = on_ring(0, nodes), .information = hm_isotropic_information(1e-4, 1e-4)};
    REQUIRE(hm_array_push(&graph.poses, gauge.measured) && hm_array_push(&graph.edges, gauge));

    for (uint32_t node = 1; node < nodes; node++) {
        hm_graph_edge edge = edge_on_ring(node - 1, node, nodes, HM_LOSS_CAUCHY);
        const hm_pose slip = hm_pose_from_angles((const double[3]){0}, 0, 0, turn_error);
        edge.measured = hm_pose_multiply(&edge.measured, &slip);
        const hm_pose pose = hm_pose_multiply(&graph.poses.items[node - 1], &edge.measured);
        REQUIRE(hm_array_push(&graph.poses, pose) && hm_array_push(&graph.edges, edge));
    }
    return graph;
}

static double worst_error(const hm_pose_graph *graph) {
    double worst = 0;
    for (uint32_t node = 0; node < graph->poses.count; node++) {
        const hm_pose truth = on_ring(node, (uint32_t)graph->poses.count);
        worst = fmax(worst, hm_distance(graph->poses.items[node].position, truth.position));
    }
    return worst;
}

Test(pose_graph, closes_a_ring_of_thousands_of_nodes) {
    enum { NODES = 3000 };
    hm_pose_graph graph = drifting_ring(NODES, 5e-5);
    const double before = worst_error(&graph);
    const hm_graph_edge loop = edge_on_ring(0, NODES - 1, NODES, HM_LOSS_BOUNDED);
    OK(hm_pose_graph_close_loop(&graph, &loop, &test_error));

    REQUIRE(before > 50 && worst_error(&graph) < before / 20, "%g m from %g", worst_error(&graph), before);
    REQUIRE(hm_pose_graph_chi_square(&graph, &loop) < 0.1);
    hm_pose_graph_free(&graph);
}

Test(pose_graph, is_not_bent_by_a_wrong_loop) {
    enum { NODES = 100 };
    hm_pose_graph graph = drifting_ring(NODES, 0);
    hm_graph_edge wrong = edge_on_ring(10, 60, NODES, HM_LOSS_BOUNDED);
    wrong.measured.position[1] += 3;
    OK(hm_pose_graph_close_loop(&graph, &wrong, &test_error));
    OK(hm_pose_graph_solve(&graph, &test_error));

    REQUIRE(!hm_pose_graph_agrees(&graph, &wrong));
    NEAR(worst_error(&graph), 0, 1e-3);
    hm_pose_graph_free(&graph);
}

Test(pose_graph, lets_two_right_loops_overrule_a_wrong_one_that_was_believable) {
    enum { NODES = 100 };
    hm_pose_graph graph = drifting_ring(NODES, 0);
    hm_graph_edge wrong = edge_on_ring(0, 97, NODES, HM_LOSS_BOUNDED);
    wrong.measured.position[0] += 0.4;
    OK(hm_pose_graph_close_loop(&graph, &wrong, &test_error));
    REQUIRE(hm_pose_graph_agrees(&graph, &wrong) && worst_error(&graph) > 0.3);

    for (uint32_t node = 98; node < NODES; node++) {
        const hm_graph_edge right = edge_on_ring(0, node, NODES, HM_LOSS_BOUNDED);
        OK(hm_pose_graph_close_loop(&graph, &right, &test_error));
    }
    REQUIRE(!hm_pose_graph_agrees(&graph, &wrong));
    NEAR(worst_error(&graph), 0, 0.005);
    hm_pose_graph_free(&graph);
}

Test(pose_graph, leaves_alone_what_no_edge_measures) {
    hm_pose_graph graph = {0};
    const hm_pose start = hm_pose_from_angles((const double[3]){1, 2, 3}, 0, 0, 0.3);
    hm_graph_edge edge = {
        .from = HM_FIXED_FRAME, .measured = hm_pose_identity(), .information = hm_isotropic_information(0.01, 0.01)};
    edge.information.at[1][1] = 0;
    REQUIRE(hm_array_push(&graph.poses, start) && hm_array_push(&graph.poses, start) &&
            hm_array_push(&graph.edges, edge));
    OK(hm_pose_graph_solve(&graph, &test_error));

    NEAR(hm_distance(graph.poses.items[0].position, (const double[3]){0, 2, 0}), 0, 1e-6);
    NEAR(hm_turn_angle(&graph.poses.items[0]), 0, 1e-6);
    NEAR(hm_distance(graph.poses.items[1].position, start.position), 0, 0);
    hm_pose_graph_free(&graph);
}
