[(arrow_function) (function_expression) (method_definition)] @function
(function_declaration name: (_) @name) @function
(variable_declarator name: (identifier) @name value: (arrow_function) @function)
((call_expression function: (_) @_callee arguments: (arguments . (_) @name)) @test
  (#match? @_callee "^([xf]?(it|test)|specify|Deno[.]test)([.](skip|only|todo|ignore|concurrent|serial|sequential|fails?|failing|fixme))*([.](each|for|skipIf|todoIf|runIf|if)[(`<](?s:.*)[)`])?$")
  (#match? @test "=>|function|^[a-z]+[.]todo") (#not-match? @name "^[{]"))
((call_expression function: (_) @_callee arguments: (arguments . (object (pair key: (_) @_key value: (_) @name)))) @test
  (#match? @_callee "^(Deno[.]test|it)([.](only|ignore))?$") (#eq? @_key "name"))
((call_expression function: (_) @_callee arguments: (arguments . (_) @name)) @group
  (#match? @_callee "^(test[.])?[xf]?(describe|suite|context)([.][a-z]+)*([.](each|for|skipIf|todoIf|runIf|if)[(`<](?s:.*)[)`])?$"))

((call_expression function: (_) @_callee) @assertion
  (#match? @_callee "^expect([.](soft|poll))?[(<](?s:.*)[)][ \n]*[.][A-Za-z. \n]+$|^(t[.])?assert([.][A-Za-z.]+)?$|^t[.](is|not|ok|true|false|truthy|falsy|like|regex|(deep|strict|not)?[eE]qual|same|throws(Async)?)$"))
((expression_statement (member_expression) @assertion) (#match? @assertion "^expect[(](?s:.*)[)][ \n]*[.]to[.]|[.]should[.]"))
((call_expression function: (_) @_callee) @assertion.opaque
  (#match? @_callee "^(assert|check|verify|expect|ensure)[A-Z]|[.]expect$|[.]should([.][a-z.]+)?$|[.](get|find)(All)?By[A-Za-z]+$"))
(throw_statement) @failure

((member_expression) @skip (#match? @skip "^(it|test|describe|suite|context|this|t|ctx|Deno|(test)?[iI]nfo)([.][a-z]+([(][)])?)?[.](skip|todo|ignore|fixme)$"))
; Vitest's context, taken apart.
((expression_statement (call_expression function: (identifier) @skip)) (#eq? @skip "skip"))
((expression_statement (call_expression function: (identifier) @_callee arguments: (arguments . (_) @condition)) @skip)
  (#eq? @_callee "skip") (#not-match? @condition "^['\"`]"))
((call_expression function: (identifier) @skip) (#any-of? @skip "xit" "xtest" "xdescribe" "pending"))
((call_expression function: (member_expression) @_callee arguments: (arguments . (_) @condition)) @skip
  (#match? @_callee "^(it|test|describe|ctx|context|(test)?[iI]nfo|test[.]info[(][)])[.](skip|fixme|skipIf|todoIf)$") (#not-match? @condition "^['\"`]"))
((call_expression function: (member_expression) @_callee arguments: (arguments . (_) @condition.negated)) @skip
  (#match? @_callee "^(it|test|describe)[.](runIf|if)$"))
((call_expression function: (_) @_callee arguments: (arguments (object (pair key: (_) @_key value: (_) @condition) @skip)))
  (#match? @_callee "^(it|test|describe|suite|Deno[.]test|t[.](test|step))([.](concurrent|sequential|serial|describe))?([.](each|for)[(`<](?s:.*))?$")
  (#any-of? @_key "skip" "todo" "ignore"))
((call_expression function: (_) @_callee arguments: (arguments (object (pair key: (_) @_key value: (true)) @expected_failure)))
  (#match? @_callee "^(it|test)([.][a-z]+)?$") (#any-of? @_key "fails" "expectFailure"))
((call_expression function: (_) @_callee arguments: (arguments (object (pair key: (_) @_key value: (true)) @focus)))
  (#match? @_callee "^(it|test|describe|suite|Deno[.]test)([.][a-z]+)?$") (#eq? @_key "only"))
((member_expression) @expected_failure (#match? @expected_failure "^(it|test|(test)?[iI]nfo|test[.]info[(][)])[.](fails?|failing)$"))
((member_expression) @focus (#match? @focus "^(it|test|describe|suite|context)([.][a-z]+)?[.]only$"))
((call_expression function: (identifier) @focus) (#any-of? @focus "fit" "fdescribe"))

(return_statement) @exit
(if_statement condition: (_) @condition consequence: (_) @branch)
[(else_clause) (catch_clause) (switch_case) (ternary_expression)] @branch
(expression_statement (binary_expression left: (_) @condition operator: "&&" right: (_) @branch))
(for_in_statement right: (_) @condition body: (_) @passage)
(try_statement body: (_) @passage)
((try_statement body: (_) @swallowed handler: (_) @_handler) (#not-match? @_handler "throw|expect|assert|fail|reject|done[(]"))
((call_expression function: (member_expression object: (_) @swallowed property: (_) @_name) arguments: (_) @_handler)
  (#eq? @_name "catch") (#not-match? @_handler "throw|expect|assert|fail|reject|done"))
(variable_declarator name: (identifier) @name value: (_) @value) @binding
(assignment_expression left: (identifier) @name right: (_) @value) @binding
(import_statement) @import

((member_expression property: (_) @strength.exact)
  (#match? @strength.exact "^toBe|[eE]qual|^(eql?|same|null|undefined|isNull|isUndefined)$|Snapshot$|With$"))
((member_expression property: (_) @strength.partial)
  (#match? @strength.partial "^(to(Contain|Match(Object)?$|BeGreater|BeLess|BeCloseTo)|(contains?|includes?|match(es)?|regex|like|above|below|within)$)"))
((member_expression property: (_) @strength.presence)
  (#match? @strength.presence "^(not([A-Z].*)?|toBe(Defined|Truthy|InstanceOf|TypeOf|Called)|truthy|is(Not.*|Defined)|instance[oO]f|typeOf|exists?)$"))
((member_expression property: (_) @strength.loose)
  (#any-of? @strength.loose "any" "anything" "objectContaining" "arrayContaining" "length"))
(unary_expression operator: "typeof" @strength.presence)
