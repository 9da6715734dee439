// The hallmap program: finds the command, reads its settings, runs it and prints its answer.
#include <math.h>
#include <signal.h>
#include <stdio.h>

#include "base/names.h"
#include "host/cli/command.h"
#include "host/cli/print.h"
#include "kernels/cuda/cuda.h"

enum { EXIT_USAGE = 2, EXIT_FINDINGS = 3, EXIT_LOW_COVERAGE = 4 };

static const hm_command *const commands[] = {
    &hm_info_command,   &hm_map_command,        &hm_convert_command,  &hm_query_command,     &hm_compare_command,
    &hm_report_command, &hm_inspect_command,    &hm_register_command, &hm_calibrate_command, &hm_plan_command,
    &hm_next_command,   &hm_similarity_command, &hm_route_command,    &hm_grasp_command,     &hm_serve_command,
    &hm_keygen_command, &hm_replay_command,     &hm_simulate_command, &hm_rehearse_command,  &hm_ask_command,
    &hm_doctor_command};

static void print_overview(FILE *to) {
    fputs("hallmap keeps a factory hall's 3D map true.\n\nUsage: hallmap COMMAND [OPERANDS] [FLAGS]\n\n", to);
    for (size_t i = 0; i < HM_COUNT_OF(commands); i++) {
        fprintf(to, "  %-10s %s\n", commands[i]->name, commands[i]->summary);
    }
    fputs("\nExample:\n  hallmap map scans/*.pcd -o today.h5\n  hallmap compare yesterday.h5 today.h5\n\n"
          "`hallmap COMMAND --help` lists a command's flags, and `hallmap --version` gives the version.\n",
          to);
}

// Null where the setting has no default.
static const char *default_in_words(const hm_command *command, hm_setting_id id) {
    if (id == HM_SET_RESOLUTION && command->bit & (HM_FOR_COMPARE | HM_FOR_REPORT)) {
        return "that of the coarser map; for clouds it follows their ray spacing";
    }
    return hm_setting_table[id].fallback;
}

static void print_help(const hm_command *command) {
    printf("%s.\n\nUsage: hallmap %s %s%s[FLAGS]\n\n", command->summary, command->name, command->operands,
           *command->operands ? " " : "");
    for (int id = 0; id < HM_SETTINGS; id++) {
        const hm_setting *setting = &hm_setting_table[id];
        if (setting->commands & command->bit) {
            const int width = printf("  --%s %s", setting->name, setting->value_name);
            printf("%s%*s%s", width > 27 ? "\n" : "", width > 27 ? 29 : 29 - width, "", setting->help);
            const char *fallback = default_in_words(command, (hm_setting_id)id);
            printf(fallback ? " (default %s)\n" : "\n", fallback);
        }
    }
    printf("\nExample:\n  hallmap %s %s\n", command->name, command->example);
}

static hm_status find_command(const char *name, const hm_command **command, hm_error *error) {
    const char *names[HM_COUNT_OF(commands)];
    for (size_t i = 0; i < HM_COUNT_OF(commands); i++) {
        names[i] = commands[i]->name;
    }
    const int index = hm_find_name(name, names, HM_COUNT_OF(names));
    if (index < 0) {
        return name[0] == '-' ? hm_fail_input(error, "the command comes first, and flags such as %.60s after it", name)
                              : hm_fail_input(error, "there is no command \"%.60s\"; did you mean \"%s\"?", name,
                                              hm_nearest_name(name, names, HM_COUNT_OF(names)));
    }
    *command = commands[index];
    return HM_OK;
}

static hm_status check_usage(const hm_command *command, const hm_settings *settings, hm_error *error) {
    const size_t count = settings->operands.count;
    if (count < command->fewest_operands || count > command->most_operands) {
        return hm_fail_input(error, "%s takes %s, but was given %zu operand%s; for example: hallmap %s %s",
                             command->name, *command->operands ? command->operands : "only flags", count,
                             count == 1 ? "" : "s", command->name, command->example);
    }
    return command->check ? command->check(settings, error) : HM_OK;
}

static hm_status make_context(const hm_command *command, hm_call *call, hm_error *error) {
    enum {
        NEED_NONE = HM_FOR_SERVE | HM_FOR_DOCTOR | HM_FOR_KEYGEN | HM_FOR_REPLAY,
        RUN_NO_KERNELS = HM_FOR_INFO | HM_FOR_QUERY | HM_FOR_SIMULATE | HM_FOR_ASK | HM_FOR_REHEARSE |
                         HM_FOR_CALIBRATE | HM_FOR_ROUTE
    };
    if (command->bit & NEED_NONE) {
        return HM_OK;
    }
    hm_context_options options = hm_context_options_from(call->settings);
    if (command->bit & RUN_NO_KERNELS && options.backend == HM_BACKEND_AUTO) {
        options.backend = HM_BACKEND_CPU;
    }
    int devices = 0;
    if (call->ranks.count > 1 && options.backend != HM_BACKEND_CPU && !call->settings->values[HM_SET_DEVICE].is_given &&
        hm_cuda_count_devices(&devices, NULL) == HM_OK) {
        options.device = call->ranks.on_machine % devices;
    }
    HM_TRY(hm_context_new(&options, &call->context, error));
    if (hm_context_cpu_reason(call->context)) {
        const hm_warnings notes = hm_printed_notes();
        hm_warn(&notes, "running on the CPU: %s", hm_context_cpu_reason(call->context));
    }
    return HM_OK;
}

// Findings come first, since they hold however little else was observed.
static hm_status judge_answer(const hm_command *command, const hm_call *call, int *exit_status, hm_error *error) {
    const hm_settings *settings = call->settings;
    // A config file may hold this setting for other commands.
    const bool takes_coverage = hm_setting_table[HM_SET_MIN_COVERAGE].commands & command->bit;
    const double needed = takes_coverage ? hm_number_of(settings, HM_SET_MIN_COVERAGE) : 0;
    const double coverage = hm_least_coverage(call->answer);
    if (isnan(coverage) && needed > 0) {
        return hm_fail_input(error, "--min-coverage needs an answer with a coverage, which only a comparison has");
    }

    if (hm_count_findings(call->answer) > 0 && hm_number_of(settings, HM_SET_FAIL_ON_FINDINGS) == 1) {
        *exit_status = EXIT_FINDINGS;
    } else if (coverage < needed) {
        *exit_status = EXIT_LOW_COVERAGE;
    }
    return HM_OK;
}

static hm_status run(const hm_command *command, hm_call *call, int *exit_status, hm_error *error) {
    hm_sensor sensor;
    const char *sensor_name = hm_text_of(call->settings, HM_SET_SENSOR);
    if (sensor_name && hm_setting_table[HM_SET_SENSOR].commands & command->bit) {
        HM_TRY(hm_sensor_find(sensor_name, &sensor, error));
        call->sensor = &sensor;
    }
    call->answer = cJSON_CreateObject();
    hm_status status = call->answer ? HM_OK : hm_fail_memory(error);
    status = status == HM_OK ? make_context(command, call, error) : status;
    status = status == HM_OK ? command->run(call, error) : status;
    if (status == HM_OK && call->answer->child) {
        status = hm_print_answer(call->answer, hm_number_of(call->settings, HM_SET_JSON) == 1, command->print, error);
    }
    if (status == HM_OK) {
        status = judge_answer(command, call, exit_status, error);
    }

    cJSON_Delete(call->answer);
    hm_map_destroy(call->map);
    hm_map_destroy(call->model);
    hm_context_destroy(call->context);
    call->sensor = NULL;
    return status;
}

// Returns the exit status.
static int dispatch(int count, char **words, hm_settings *settings, hm_error *error) {
    const hm_command *command = NULL;
    if (find_command(words[0], &command, error) != HM_OK ||
        hm_settings_read_flags(settings, command->bit, count - 1, words + 1, error) != HM_OK) {
        return EXIT_USAGE;
    }
    if (hm_number_of(settings, HM_SET_HELP) == 1) {
        print_help(command);
        return EXIT_SUCCESS;
    }
    const char *config = hm_text_of(settings, HM_SET_CONFIG);
    if ((config && hm_settings_read_config(settings, config, error) != HM_OK) ||
        hm_settings_complete(settings, error) != HM_OK) {
        return EXIT_FAILURE;
    }
    if (check_usage(command, settings, error) != HM_OK) {
        return EXIT_USAGE;
    }
    hm_call call = {
        .settings = settings, .operands = settings->operands.items, .operand_count = settings->operands.count};
    hm_path_list files = {0};
    hm_status status = command->bit == HM_FOR_MAP ? hm_ranks_join(&call.ranks, error) : HM_OK;
    if (status == HM_OK && command->bit & (HM_FOR_INFO | HM_FOR_MAP | HM_FOR_CONVERT)) {
        status = hm_list_scans(call.operands, call.operand_count, &files, error);
        call.operands = (const char *const *)files.items;
        call.operand_count = files.count;
    }
    int exit_status = EXIT_SUCCESS;
    status = status == HM_OK ? run(command, &call, &exit_status, error) : status;
    hm_path_list_free(&files);
    return status == HM_OK ? exit_status : EXIT_FAILURE;
}

int main(int count, char **words) {
    if (count < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    const bool wants_help = hm_find_name(words[1], (const char *const[]){"--help", "-h", "help"}, 3) >= 0;
    if (wants_help && count == 2) {
        print_overview(stdout);
        return EXIT_SUCCESS;
    }
    if (strcmp(words[1], "--version") == 0) {
        puts("hallmap " HM_VERSION);
        return EXIT_SUCCESS;
    }
    signal(SIGXFSZ, SIG_IGN); // a file that grows too large is then an error like a full disk
    hm_settings settings = {0};
    hm_error error;
    char help_flag[] = "--help";
    const int status = wants_help ? dispatch(2, (char *[]){words[2], help_flag}, &settings, &error)
                                  : dispatch(count - 1, words + 1, &settings, &error);
    if (status == EXIT_FAILURE || status == EXIT_USAGE) {
        hm_print_note("error", error.message);
    }
    hm_settings_free(&settings);
    hm_ranks_leave(status);
    return status;
}
