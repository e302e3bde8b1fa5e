package main

// completionScripts ask cobra's hidden command __complete, whose last line is a sum of
// directives: 2 add no space, 4 no files, 16 folders. They replace cobra's own scripts,
// which pass the command line to eval: it holds names that confined users have chosen.
var completionScripts = map[string]string{"bash": bashCompletion, "zsh": zshCompletion, "fish": fishCompletion}

const bashCompletion = `# bash completion for fencefs. Nothing on the command line is evaluated.

_fencefs() {
	local line=${COMP_LINE:0:COMP_POINT} stem=$2 word='' begun='' quote='' char i
	local -a words=() found=()
	COMPREPLY=()

	# COMP_WORDS keeps quotes, and is also cut at : and =.
	for ((i = 0; i < ${#line}; i++)); do
		char=${line:i:1}
		if [[ $char == "$quote" ]]; then
			quote=''
		elif [[ $char == \\ && $quote != \' ]]; then
			((++i < ${#line})) || stem=${stem%\\}
			word+=${line:i:1} begun=1
		elif [[ -n $quote ]]; then
			word+=$char
		elif [[ $char == [\'\"] ]]; then
			quote=$char begun=1
		elif [[ $char == [[:space:]] ]]; then
			[[ -z $begun ]] || words+=("${word/#\~\//$HOME/}")
			word='' begun=''
		else
			word+=$char begun=1
		fi
	done
	((${#words[@]})) || return 0

	while IFS= read -r line; do
		found+=("$line")
	done < <("${words[0]}" __completeNoDesc "${words[@]:1}" "$word" 2>/dev/null)
	[[ $(printf %s "${found[@]: -1}") =~ ^:([0-9]+)$ ]] || return 0
	local directive=${BASH_REMATCH[1]}
	if ((directive & 16)); then
		compopt -o dirnames
		return 0
	fi
	((directive & 4)) || compopt -o default
	((directive & 2)) && compopt -o nospace

	[[ $word == --*=* ]] && word=${word#*=}
	local match rest special='[^[:alnum:]/._:,@+-]'
	for match in "${found[@]:0:${#found[@]}-1}"; do
		if ((COMP_TYPE == 63 && ${#found[@]} > 2)); then # only listed
			COMPREPLY+=("${match#"${word%"${word##*/}"}"}")
			continue
		fi
		rest=${match#"$word"} match=$stem
		while [[ $rest =~ $special ]]; do
			char=${BASH_REMATCH[0]}
			match+=${rest%%"$char"*} rest=${rest#*"$char"}
			case $quote$char in
			\'\' | \"[\!\"\$\\$'\x60']) match+=$quote\\$char$quote ;;
			[\'\"]?) match+=$char ;;
			*) match+=\\$char ;;
			esac
		done
		match+=$rest
		# Readline closes a quote unless the match ends in one.
		[[ -n $quote && $match == *"$quote" ]] && match+=$quote
		COMPREPLY+=("$match")
	done
	return 0
}

complete -F _fencefs fencefs
`

const zshCompletion = `#compdef fencefs
# Nothing on the command line is evaluated.

_fencefs() {
	local -a before found suffix
	local word=${(Q):-$compstate[quote]$PREFIX$compstate[quote]}
	before=("${(@Q)words[1,CURRENT-1]}")
	before=("${(@)before/#\~\//$HOME/}")
	found=("${(@f)$("$before[1]" __complete "${(@)before[2,-1]}" "$word" 2>/dev/null)}")
	[[ $found[-1] == :<-> ]] || return 1
	local directive=${found[-1]#:}
	found[-1]=()

	[[ $word == --*=* ]] && compset -P 1 '*=' && word=${word#*=}
	if ((directive & 16)); then
		_files -/
	elif ((!(directive & 4) && !$#found)); then
		_files
	elif [[ $found[1] == *$'\t'* ]]; then
		found=("${(@)found/$'\t'/:}")
		_describe fencefs found
	else
		# List names without their folder.
		compset -P '*/' && found=("${(@)found#"${word%/*}"/}")
		compadd -S '' -- ${(M)found:#*/}
		compadd -- ${found:#*/}
		((compstate[nmatches]))
	fi
}

if [[ $funcstack[1] == _fencefs ]]; then
	_fencefs "$@"
else
	compdef _fencefs fencefs
fi
`

const fishCompletion = `# fish completion for fencefs. Nothing on the command line is evaluated.

function __fencefs_complete
    set -l before (commandline -opc | string replace -r '^~/' "$HOME/")
    set -l word (commandline -ot)
    type -q -- $before[1]; or return
    set -l found ($before[1] __complete $before[2..-1] "$word" 2>/dev/null)
    set -l directive (string replace -rf '^:(\d+)$' '$1' -- $found[-1]); or return
    set -e found[-1]

    set -l flag (string match -r -- '^--[^=]*=' "$word")
    set word (string replace -r -- '^--[^=]*=' '' "$word")
    if test (math "bitand($directive, 4)") = 0; and not set -q found[1]
        # fish completes files after a command that it does not know.
        set found (complete -C "__fencefs_unknown "(string escape -n -- "$word" | string replace -r '^\\\\~' '~'))
        if test (math "bitand($directive, 16)") != 0
            set found (string match -- '*/' $found)
        end
    end
    string join \n -- "$flag"$found
end

complete -c fencefs -e
complete -c fencefs -f -a '(__fencefs_complete)'
`
