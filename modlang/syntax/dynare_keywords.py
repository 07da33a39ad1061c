"""The words that start a Dynare statement."""


def _rule(rule: str, keywords: str) -> dict[str, str]:
    return dict.fromkeys(keywords.split(), rule)


# The start rule in dynare.lark of each statement that we act on.
RULES = {
    **_rule("declaration", "var varexo varexo_det parameters predetermined_variables trend_var log_trend_var"),
    **_rule("declaration", "change_type var_remove model_local_variable"),
    **_rule("equations", "model ramsey_constraints"),
    **_rule("replacements", "model_replace"),
    **_rule("removal", "model_remove"),
    **_rule("assignments", "initval endval histval steady_state_model"),
    **_rule("shocks", "shocks mshocks"),
    **_rule("dynare_shock_paths", "shock_paths"),
    **_rule("dynare_controlled_paths", "perfect_foresight_controlled_paths"),
    **_rule("command", "database"),
    **_rule("homotopy", "homotopy_setup"),
    **_rule("dynare_objective", "planner_objective"),
    **_rule("dynare_regimes", "occbin_constraints"),
    **_rule("command", "ramsey_model ramsey_policy occbin_setup occbin_solver"),
    **_rule("dynare_expectations", "var_model trend_component_model var_expectation_model pac_model"),
    **_rule("dynare_pac_target", "pac_target_info"),
    **_rule("command", "steady check resid rplot periods simul extended_path model_options"),
    **_rule("command", "perfect_foresight_setup perfect_foresight_solver"),
    **_rule("command", "perfect_foresight_with_expectation_errors_setup"),
    **_rule("command", "perfect_foresight_with_expectation_errors_solver"),
    **_rule("command", "initval_file histval_file load_params_and_steady_state external_function"),
}

# These add equations or operators, so that the model without them is another model.
REFUSED = frozenset(
    [
        "discretionary_policy",
        "heterogeneity_dimension",
    ]
)

# These are not run, and in Dynare they leave other parameters or histories behind.
STATE_CHANGING = frozenset(
    ["estimation", "method_of_moments", "osr", "smoother2histval", "dynare_sensitivity", "sensitivity"]
)

SKIPPED_BLOCKS = frozenset(
    [
        "estimated_params",
        "estimated_params_init",
        "estimated_params_bounds",
        "estimated_params_remove",
        "observation_trends",
        "deterministic_trends",
        "optim_weights",
        "osr_params_bounds",
        "conditional_forecast_paths",
        "svar_identification",
        "moment_calibration",
        "irf_calibration",
        "shock_groups",
        "init2shocks",
        "epilogue",
        "generate_irfs",
        "matched_moments",
        "matched_irfs",
        "matched_irfs_weights",
        "filter_initial_state",
        "heteroskedastic_shocks",
        "priors",
    ]
)

SKIPPED_COMMANDS = frozenset(
    [
        "stoch_simul",
        "varobs",
        "varexobs",
        "unit_root_vars",
        "dsample",
        "set_time",
        "data",
        "forecast",
        "conditional_forecast",
        "plot_conditional_forecast",
        "det_cond_forecast",
        "identification",
        "calib_smoother",
        "shock_decomposition",
        "realtime_shock_decomposition",
        "plot_shock_decomposition",
        "initial_condition_decomposition",
        "squeeze_shock_decomposition",
        "model_comparison",
        "model_info",
        "model_diagnostics",
        "osr_params",
        "evaluate_planner_objective",
        "write_latex_dynamic_model",
        "write_latex_static_model",
        "write_latex_original_model",
        "write_latex_steady_state_model",
        "write_latex_definitions",
        "write_latex_parameter_table",
        "write_latex_prior_table",
        "collect_latex_files",
        "print_bytecode_dynamic_model",
        "print_bytecode_static_model",
        "dynatype",
        "dynasave",
        "save_params_and_steady_state",
        "compilation_setup",
        "bvar_density",
        "bvar_forecast",
        "bvar_irf",
        "sbvar",
        "svar",
        "markov_switching",
        "svar_global_identification_check",
        "ms_estimation",
        "ms_simulation",
        "ms_compute_mdd",
        "ms_compute_probabilities",
        "ms_irf",
        "ms_forecast",
        "ms_variance_decomposition",
        "prior_function",
        "posterior_function",
        "occbin_write_regimes",
        "occbin_graph",
    ]
)

# An extension may take these over: there were releases that skipped, refused or did not know them.
OPEN_TO_EXTENSIONS = frozenset({
    "database", "occbin_constraints", "occbin_setup", "occbin_solver", "pac_model", "pac_target_info",
    "perfect_foresight_controlled_paths", "planner_objective", "ramsey_constraints", "ramsey_model", "ramsey_policy",
    "shock_paths", "trend_component_model", "var_expectation_model", "var_model",
})  # fmt: skip

_BLOCK_RULES = """
    equations replacements assignments shocks homotopy dynare_shock_paths dynare_controlled_paths dynare_regimes
    dynare_pac_target
"""
BLOCKS = SKIPPED_BLOCKS | {keyword for keyword, rule in RULES.items() if rule in _BLOCK_RULES.split()}
KEYWORDS = frozenset({*RULES, *REFUSED, *STATE_CHANGING, *SKIPPED_BLOCKS, *SKIPPED_COMMANDS, "verbatim"})
