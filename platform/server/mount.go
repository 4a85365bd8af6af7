package server

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"modulith/platform/api"
	"modulith/platform/auth"
	"modulith/platform/gateway"
	"modulith/platform/security"
)

var parameter = regexp.MustCompile(`\{\w+\}`)

func (s *Server) mount(groups []ModuleGroup) error {
	// The table is complete before any route is checked against it.
	prefixes := make([][]string, len(groups))
	for i, group := range groups {
		for _, declared := range append([]string{group.Prefix}, group.Aliases...) {
			prefix, err := s.table.Add(declared, group.Realm)
			if err != nil {
				return fmt.Errorf("module %s: %w", group.Module, err)
			}
			prefixes[i] = append(prefixes[i], prefix)
		}
	}
	taken := map[string]string{}
	for i, group := range groups {
		scheme := group.Realm.String()
		if group.Realm == auth.Public {
			scheme = ""
		}
		for _, prefix := range prefixes[i] {
			router := s.spec.Router(prefix, group.Module, scheme)
			group.Routes(router)
			for _, route := range router.Routes() {
				info := RouteInfo{Method: route.Method, Path: cmp.Or(route.Path, "/"), Realm: group.Realm, Scope: route.Scope, Module: group.Module}
				shape := info.Method + " " + parameter.ReplaceAllString(info.Path, "{}")
				if err := s.checkRoute(info, taken[shape]); err != nil {
					return fmt.Errorf("module %s: %s %s %w", info.Module, info.Method, info.Path, err)
				}
				taken[shape] = info.Module
				if err := s.mountRoute(group, info, route); err != nil {
					return err
				}
			}
		}
	}
	slices.SortFunc(s.routes, func(a, b RouteInfo) int { return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Method, b.Method)) })
	return nil
}

func (s *Server) mountRoute(group ModuleGroup, info RouteInfo, route api.Route) error {
	if s.Gateway.Remotes[group.Module] != nil {
		route.Handler = s.Gateway.Handler(group.Module, group.Issuer)
	}
	s.routes = append(s.routes, info)
	s.echo.Add(info.Method, api.EchoPath(info.Path), s.guard(info, route, info.Need(), s.gateOf(group.Group)))
	if s.Gateway.Receives() && group.Realm != auth.Public && group.Module != Platform {
		return s.mountInternal(info, route)
	}
	return nil
}

func (s *Server) checkRoute(route RouteInfo, takenBy string) error {
	entry, _ := s.table.Match(route.Path)
	switch {
	case route.Realm == auth.Internal || strings.HasPrefix(route.Path, gateway.Prefix("")):
		return errors.New("is internal, and those routes are made by the server alone")
	case takenBy != "":
		return fmt.Errorf("is also a route of module %s", takenBy)
	case entry.Realm != route.Realm:
		return fmt.Errorf("is in a %s group but under the %s prefix %s", route.Realm, entry.Realm, entry.Prefix)
	case route.Realm == auth.Public && route.Scope != "":
		return fmt.Errorf("is public and cannot need the scope %s", route.Scope)
	case route.Realm == auth.Public && route.InOrg():
		return errors.New("is public and cannot belong to an organization")
	case route.Realm != auth.Public && route.Scope == "":
		return errors.New("declares no scope")
	case route.Realm == auth.Web && !route.InOrg() && route.Scope != security.Self:
		return fmt.Errorf("needs the scope %s, which people hold only under {org}", route.Scope)
	}
	return nil
}
