(function_definition name: (identifier) @name) @function
(lambda) @function
((function_definition name: (identifier) @name) @test (#match? @name "^test"))
(class_definition name: (identifier) @name) @group
((class_definition name: (identifier) @uncollected !superclasses) (#not-match? @uncollected "^Test"))
((assignment left: (identifier) @_name right: (false)) @uncollected (#eq? @_name "__test__"))

(assert_statement) @assertion
((call function: (_) @_callee) @assertion
  (#match? @_callee "^((self|pytest)[.](assert(Not)?(Equals?|True|False|Is|In|Greater|Less|Almost|Count|Regex|List|Dict|Set|Tuple|Sequence|Raises|Warns)[A-Za-z]*|raises|warns|deprecated_call)|raises)$"))
((expression_statement [(call function: (_) @_callee) (await (call function: (_) @_callee))] @assertion.opaque)
  (#match? @_callee "(^|[.])_?(assert|check|verify|expect|ensure)[A-Za-z0-9_]*$|^expect[(]"))
((call function: (attribute) @_callee) @failure (#any-of? @_callee "self.fail" "pytest.fail"))
((raise_statement (_) @_error) @failure (#match? @_error "^AssertionError"))

((attribute attribute: (identifier) @_name) @skip (#any-of? @_name "skip" "skipTest" "SkipTest")
  (#match? @skip "^(pytest|unittest|mark|self)[.]([a-z]+[.])?[A-Za-z]+$"))
((decorator [(identifier) @_name (call function: (identifier) @_name)]) @skip (#eq? @_name "skip"))
((call function: (_) @_callee arguments: (argument_list . (_) @condition)) @skip (#match? @_callee "(^|[.])(skip[iI]f|importorskip)$"))
((call function: (_) @_callee arguments: (argument_list . (_) @condition.negated)) @skip (#match? @_callee "(^|[.])skipUnless$"))
((call function: (_) @_callee arguments: (argument_list . [(comparison_operator) (boolean_operator) (not_operator) (identifier) (attribute) (call)] @condition))
  @expected_failure (#match? @_callee "(^|[.])xfail$"))
((attribute attribute: (identifier) @_name) @expected_failure (#any-of? @_name "xfail" "expectedFailure"))
((decorator (identifier) @_name) @expected_failure (#eq? @_name "expectedFailure"))
; The mark of one row of a table.
((keyword_argument name: (identifier) @_name) @branch (#eq? @_name "marks"))

; A tuple is always true.
(assert_statement . (tuple (_) (_))) @swallowed

(return_statement) @exit
(if_statement condition: (_) @condition consequence: (_) @branch)
[(elif_clause) (else_clause) (except_clause) (case_clause) (conditional_expression)] @branch
(for_statement right: (_) @condition body: (_) @passage)
(while_statement condition: (_) @condition body: (_) @passage)
(try_statement body: (_) @passage)
((try_statement body: (_) @swallowed (except_clause) @_handler)
  (#match? @_handler "^except *:|^except[^:]*(AssertionError|[ (](Base)?Exception)")
  (#not-match? @_handler "raise|assert |fail[(]"))
((with_statement (with_clause) @_manager body: (_) @swallowed)
  (#match? @_manager "suppress[(].*(AssertionError|Exception)|aises[(]AssertionError"))
(assignment left: (identifier) @name right: (_) @value) @binding
[(import_statement) (import_from_statement)] @import

((call function: [(identifier) @strength.exact (attribute attribute: (_) @strength.exact)])
  (#match? @strength.exact "^_?(assert|check|verify|expect|ensure).*([eE]q|Is(None)?$|_with$|[sS]napshot)"))
((call function: [(identifier) @strength.partial (attribute attribute: (_) @strength.partial)])
  (#match? @strength.partial "^(assert(In|Greater|Less|Regex|RaisesRegex|WarnsRegex)(Equal)?|_?(assert|check|verify|expect|ensure)_.*(contain|match|include).*)$"))
((call function: [(identifier) @strength.presence (attribute attribute: (_) @strength.presence)])
  (#match? @strength.presence "^(assert(Not|IsNot|IsInstance).*|assert_(not_.*|called|called_once)|isinstance|type)$"))
((argument_list (identifier) @strength.presence) (#eq? @strength.presence "Exception"))
((call function: (identifier) @strength.loose) (#any-of? @strength.loose "len" "abs" "any"))
((keyword_argument name: (_) @strength.loose) (#any-of? @strength.loose "abs" "rel"))
((identifier) @strength.loose (#eq? @strength.loose "ANY"))
((call function: [(identifier) @_name (attribute attribute: (_) @_name)]) @strength.partial (#any-of? @_name "raises" "assertRaises"))
